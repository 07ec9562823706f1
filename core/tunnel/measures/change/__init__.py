"""How the lining moved between two surveys. `comparing` leads through it."""
