"""The checker. It shares no numerical code with the solver, and takes each stored float as exact.

Start with `preconditions`, which every proof takes for granted; `arithmetic.ball`, the interface
over which each claim is written once; and `stages`, which gives a certificate's matrices in it.
Then there is one module for each kind of claim:

    data       that the costs are definite, and the terminal matrices
    sampling   that E, B and H are the continuous plant, sampled
    bounds     lower ≤ V ≤ upper, with `lines` for Theorem 1's h
    proofs/    the same and more by graphs, in the game of `lifting`
    labels     Remark 5, Lemma 1 and the regimes, with `tolerance`
    gains      the gains and P̄, with `tolerance`
    floors     that no narrower η pair exists, or none at all
    values     the value at one state, with `trees`
    extremes   the greatest or least value over all states, with `trees`
    break_even that two results differ in one price, and lie on either side of a target

`run` puts each to the test once `effort` allows it, `judge` chooses the arithmetic, `memory`
spares a second test of the same numbers, and `report` lists the `statements` that were proved.
"""
