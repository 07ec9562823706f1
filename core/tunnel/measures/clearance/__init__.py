"""The least distance from a swept gauge to anything that was scanned. `sweep` leads through it."""
