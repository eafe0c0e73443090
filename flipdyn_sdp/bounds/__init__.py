"""Bounds on the value under fixed gains, and the exact value to compare them with."""
