"""Results as tables, for the terminal, a notebook and a paper."""
