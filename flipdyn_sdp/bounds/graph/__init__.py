"""The search that serves every game: a graph of quadratic bounds, aimed at where the state goes.

A stage is three moves. Each has a backward step on forms, and a forward step on second moments.

takeover/  who holds the plant next: Theorem 1's game, or a best reply to a given rule
control    the holder's input
chance     the noise, cell by cell (`cells`)

nodes      a graph in memory, and `records` as a certificate holds it
aims       coordinates in which a second moment is the identity
forward    where the state goes, as a few moments for each stage and α (`merging`)
backward   a node for each of those
goals      what a graph is grown for
search     the rounds that narrow a goal
cycles     graphs that close on themselves, for `steady` bounds and the `long_run`
"""
