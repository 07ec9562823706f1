"""Furnished tunnels are drawn here from a seed, sound or with one fault, to try an inspection's verdict on.

`linings` draws the tunnel, `equipment` fills it, and `faults` may spoil it. `casting` scans it with true shadows, and
`sites` puts these together with what a user would give. Every size is in metres, and is drawn from a range that real
metro tunnels have.

Rays are straight in along, offset and height, as they nearly are on a gentle curve. A place in a section is the complex
number offset + i · height. The section's frame stands upright on the line, and the track's frame turns with the cant.
"""
