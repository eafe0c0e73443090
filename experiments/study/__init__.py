"""The bound-gap study."""
