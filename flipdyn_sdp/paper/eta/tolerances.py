"""Every tolerance and budget of the η search. Tolerances are relative unless they say otherwise.

They decide how good a pair is and how long the search takes. `verify` depends on none of them.
"""

# What a pair must meet.
MARGIN = 1e-9  # the search tightens both inequalities by this, and insists on a tenth of it
CAP_MARGIN = 1e-9  # Remark 4's cap is strict
POSED_EDGE = 1e-12  # any nearer to ill posed, and rounding would decide
TIE = 2.5e-13  # of the size of Δ's terms: a quarter of what the checker allows

# The local search.
CONE = 3  # eigenvectors kept at each end of the spectrum
STEPS = 60
WIDEST_RADIUS, LEAST_RADIUS = 0.5, 1e-7  # of the trust region
SETTLED = 2e-5  # a Newton step this short leaves an error below MARGIN
COARSEST = 0.03  # the longest move that is put down to rounding
SLACK_USED = 1e-5  # by which a step must miss a row of unit size to count as infeasible
SETBACKS = 3  # infeasible steps that bring feasibility no nearer
SLACK_BISECTIONS = 24
LEAST_WEIGHT = 1e-3  # of η_A in a step's objective; a conic solver would not feel less
LEAST_ROW = 1e-6  # a row smaller than this is not scaled up to unit size
LEAST_GAP = 1e-9  # between eigenvalues, in a second derivative
GREATEST_CURVATURE = 1e6

# The local search under a user's own objective.
AIMED_ROUNDS = 100
LEAST_ADVERSARY = 1e-5  # of its start: how far it may drive η_A toward 0

# The local search in a subspace.
LARGE = 80  # states; from here on, eigendecompositions are most of the price
SUBSPACE_ENDS = 6  # eigenvectors at each end
SUBSPACE_STEPS = 8

# The global argument. Widths are absolute.
WIDTH_TOLERANCE = 9e-8  # how far under the best width it aims
LOOSE_FLOOR = 1e-6  # a floor further than this below its width is never silent
ROUND_BUDGET, BOX_BUDGET, FAILED_RESTARTS = 150, 20_000, 6
SHRINKS = 30  # in one round
STALLED = 0.8  # a shrink that leaves this share of the boxes' extent is not worth repeating
SLIVER = 1e-2  # a side this short beside the other is not split
CROWD, NEAR, HEADWAY = 300, 1e-5, 1e-9  # so many boxes, so near the target, and no headway: stop
QUOTIENT_SLACK = 1e-11  # leaves the checker's own rounding some space
PAST_CAP = 1e-14  # the first box ends this far beyond the cap, whose rounding it covers
ETA_ROUNDING = 1e-15  # absolute, of a sum or a difference of two η
