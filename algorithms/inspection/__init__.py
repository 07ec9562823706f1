"""The parts of the tool `inspect`: its parameters, and the folder that it writes."""
