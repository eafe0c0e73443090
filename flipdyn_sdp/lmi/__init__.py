"""The LMIs, and the only importer of CVXPY."""
