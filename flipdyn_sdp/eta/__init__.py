"""The tightest η interval of one stage. `search` is the algorithm; start there."""
