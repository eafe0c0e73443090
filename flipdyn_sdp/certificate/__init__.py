"""The result format: what a saved result holds, and how older ones are read."""
