"""A deployed defence beside its rivals: the best clock and timer, and the audit."""
