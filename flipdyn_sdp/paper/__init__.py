"""The paper's method: the η search, the regimes, P̄, the thresholds and general systems."""
