"""The greatest or least V(x)/xᵀRx over all x. `search` is the algorithm; start there."""
