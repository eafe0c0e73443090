"""Theorem 1 for general systems whose control laws are known."""
