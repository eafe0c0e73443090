"""Reading and writing games and results."""
