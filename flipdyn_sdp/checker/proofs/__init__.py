"""Proofs by graphs. A stage is three moves, and each has one function that lists its inequalities.

chance        the expected next value, cell by cell
control       the holder's input
theorem_one   the takeover move when both players choose their attempts
given_rule    the same under a clock, a timer or an alarm, or with no adversary

graphs        every node of a graph, and what closes it
chains        that a result's bounds on all states are those of its graphs
long_run      the cost per stage, from a cycle
"""
