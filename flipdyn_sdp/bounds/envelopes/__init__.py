"""The sharp step: quadratic forms on either side of the takeover game, on a small graph.

aims      coordinates in which a second moment of the state is the identity
forms     the forms above and below the takeover game, in closed form
graph     the nodes of one side, and the backward round that makes them
moments   the forward round, which finds where the state goes
goals     what a graph is grown for
search    the rounds that narrow a goal
chains    bounds on all states, with one node for each stage and α
records   a graph as a certificate holds it
"""
