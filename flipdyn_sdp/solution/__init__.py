"""The backward pass over all stages, and the searches built on it."""
