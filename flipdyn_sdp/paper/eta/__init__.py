"""The tightest η interval of one stage. `search` is the algorithm; start there.

In this folder's formulas u is η_D, the defender's η and the interval's upper end, and o is η_A, the
adversary's. No control input appears here.
"""
