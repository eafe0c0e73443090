"""Bounds on the value, in the paper's game and in the saddle game.

The public calls are `certify` and `saddle`, and their result is in `result`. Beneath them:

rules      the game as a search sees it: scaled, and lifted to the state (x, 1)
chains     bounds on all states, by lines or by a graph with one node for each stage and α
prover     which proof a claim gets
graph/     the search that serves every game
lines/, trees/, cones/   three quicker methods, for the paper's prices
settings   every constant of a search, with its reason
rounding   the room that a bound leaves for the checker
"""
