"""Each measure takes a tile with its surface, and gives rows."""
