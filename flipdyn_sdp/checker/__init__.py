"""The checker. It shares no numerical code with the solver, and takes each stored float as exact.

Read in this order: `balls` (the Loewner order), `lines` (a line against h), `claims` (the game
and the bounds), `paper` (η, the gains, the labels and P̄), and `report` (the entry point).
"""
