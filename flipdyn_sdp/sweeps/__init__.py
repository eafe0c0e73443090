"""Grids of games: one row for each point, in parallel, and resumable."""
