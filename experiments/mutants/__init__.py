"""Disable each of the checker's checks in turn, and see whether a quick test notices."""
