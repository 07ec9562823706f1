"""The rings of a segmental lining and their joints. `fitting` leads through it."""
