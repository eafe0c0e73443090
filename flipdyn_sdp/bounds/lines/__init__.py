"""The cheapest bounds on all states: a line in place of Theorem 1's h at each stage."""
