"""Every constant that steers a search, with its reason. None of them can make a bound false.

All budgets are in one unit, the **node** of a small plant's cut tree, so that results repeat.
"""

from typing import NamedTuple

# What is asked for by default
VALUE_RTOL = 1e-4
KNOWN_LAW_RTOL = 2.5e-3  # each halving of a width under noise doubles the nodes, or more
WORST_RTOL, RATIO_RTOL = 1e-4, 1e-3  # of the claims that `flipdyn solve` reports
GRAPH_SHARE, TREE_SHARE = 0.98, 0.9  # of a width; the rest is left for rounding
AIMING_ROUNDS = 8  # of `certify`

# Budgets
VALUE_BUDGET, USUAL_STAGES = 1_000_000, 20  # a few seconds; it grows with a longer horizon
KNOWN_LAW_BUDGET = 4  # times that, since only more nodes and cells can narrow such a value
LONG_RUN_BUDGET = 7_000_000  # each of its rounds is many passes over one stage
LEAST_ROUNDS = 4  # that a default budget pays for, however large the plant
CONE_BUDGET = 150_000  # of an extreme on a tiny plant
GRAPH_DISCOUNT = 4  # an extreme's graph gets this many times its budget, being the cheaper
INNER_SHARE = 8  # the tree at a candidate state may take this much less than the graph
RATIO_SHARE = 20  # V/P̄ is nearly flat, and would use up any budget; it gets this much less
WITNESS_BUDGET = 20_000  # to value one extreme's state for the other
LAYER_WORK, LMI_WORK = 150, 8  # the fixed cost of a graph's layer, and one LMI of a cone
LARGE_PLANT = 64  # states. Beyond it cones, and a search for a better gain, cost too much.
TREE_FLOATS, LOOP_FLOATS, CONE_FLOATS = 2**26, 2**25, 2**23  # caps on memory


def round_work(size: int, stages: int, nodes: int = 1, cells: int = 1) -> int:
    """Of one side's backward pass. Each cell of a chance node chooses among all the next nodes."""
    a_node = 15 + size + size**2 // 25 + (cells - 1) * (40 + size**2 + nodes // 8) // 80
    return 2 * stages * (LAYER_WORK + nodes * a_node)


def cone_work(n: int) -> float:
    """Of a node of a cone's tree, which carries a matrix."""
    return 1 + (n / 17) ** 2.2


# The rounds of a graph search
class Round(NamedTuple):
    nodes: int  # at the most, for each stage and α
    blur: float  # the share of an aim that is spread over all directions
    cells: int = 1  # of the noise, at the most


class Phase(NamedTuple):
    """Rounds that aim by one kind of play; `graph.search` explains the kinds.

    It is skipped unless the width so far is within `widths`. It ends once `patience` rounds in a
    row have each gained less than `STALL`.
    """

    play: str
    rounds: tuple[Round, ...]
    widths: tuple[float, float] = (0.0, float("inf"))
    patience: int = 1000


STALL = 0.03  # of the width
WIDE = 1e-3  # a width above this after the first phase means that a free player exploits a form
_STILL_WIDE = (WIDE, float("inf"))
SINGLE_ROUNDS = 12  # of a side's own play, with one node each, before those with several
_OWN = tuple(Round(1 if i < SINGLE_ROUNDS else 8, max(1e-2 * 0.7**i, 1e-6)) for i in range(24))
_FIRST = Phase("shared", (Round(1, 1e-2), Round(1, 1e-3), Round(4, 1e-3), Round(4, 1e-4)))
_NEAR_ZERO = Phase("near zero", tuple(Round(12, 10.0**-e) for e in (4, 9, 4, 4, 9)), _STILL_WIDE)
_FINE = ((16, 1e-4), (16, 1e-5), (16, 1e-6), (32, 1e-6), (32, 1e-7), (64, 1e-7))
_LAST = Phase("shared", tuple(Round(*each) for each in _FINE), patience=2)
_CELLS = ((1, 1), (4, 4), (16, 16), (32, 48), (64, 128), (160, 256), (256, 512), (512, 768))

Search = tuple[Phase, ...]
LEAST_CELLS = 4  # to which a round is cut, where the budget cannot pay for more
QUICK_SEARCH: Search = (_FIRST, _LAST._replace(widths=(0.0, WIDE)))
_AGAINST_STALLS = (
    _NEAR_ZERO,
    Phase("lower's own", _OWN, _STILL_WIDE),
    _NEAR_ZERO,
    Phase("upper's own", _OWN, _STILL_WIDE),
)
FULL_SEARCH: Search = (
    _FIRST,
    *_AGAINST_STALLS * 2,  # the second time, each side starts from what the other has found
    _LAST,
    Phase("lower's own", _OWN[SINGLE_ROUNDS:], (0.0, WIDE)),
    Phase("shared", (Round(16, 1e-6),), (0.0, WIDE)),
)
# Most of the width is then the law's doing, so long phases gain little.
ANY_LAW_SEARCH: Search = (
    _FIRST,
    Phase("lower's own", _OWN[SINGLE_ROUNDS:], _STILL_WIDE, patience=4),
    Phase("upper's own", _OWN[SINGLE_ROUNDS:], _STILL_WIDE, patience=4),
    _LAST,
)
KNOWN_LAW_SEARCH: Search = (
    Phase("shared", tuple(Round(m, 1e-2 / m**2, cells) for m, cells in _CELLS), patience=2),
)
CHAIN_SEARCH: Search = (
    Phase("shared", (Round(1, 1e-2), *[Round(1, 1e-3)] * 4), patience=2),
    Phase("lower's own", _OWN[:SINGLE_ROUNDS], _STILL_WIDE),
    Phase("upper's own", _OWN[:SINGLE_ROUNDS], _STILL_WIDE),
)
LONG_RUN_ROUNDS = tuple(Round(m, 1e-2 / m**2, cells) for m, cells in _CELLS[1:])
FIT_PROBES, FIT_RESAMPLED = 4000, 96  # states at which a fit is tried, and the widest of those
FIT_BUDGET = 2  # in the budgets of a value
# The most roots of each round, and its blur, which falls so that sharp features are resolved too.
FIT_ROUNDS = ((256, 1e-3), *((FIT_RESAMPLED, blur) for blur in (1e-3, 1e-4, 1e-5)))


def fit_search(samples: int, has_cells: bool) -> Search:
    """A round on the samples, and then some on the states that it leaves widest."""
    cells = 24 if has_cells else 1
    return (Phase("shared", tuple(Round(min(samples, m), blur, cells) for m, blur in FIT_ROUNDS)),)


# A side's own play
SPREAD, SPREAD_DECAY = 0.2, 0.8  # of the free player's input, so that aims cover its near rivals
LEAST_STEP = 0.15  # the share of the latest play in the average
CEILING = 1e5  # on the lower V1, in V0's metric: it costs V0 about 1/CEILING of a price
SHARING_PERIOD = 4  # rounds, after which the other side aims at that play too
SHRINKS = (1, 0.95, 0.8, 0.5, 0.1, 0)  # factors on the states, where zero may save a fee

# Under noise, where the best input may lie far from the present one
EXPLORED_NEAR, NEAR = 0.1, (0.6, 0.2)  # the weight of inputs that shrink the state by these factors
TEMPTING = 0.7  # an opponent whose input's cost curves by less than this share will stray
CHANCE_SPREADS = (1e-2, 1e-1, 1, 10)  # of a takeover's price, which such a stray input may cost

# Aims and moves
RIDGE = 1e-9  # of a metric's diagonal, which keeps its factor well conditioned
OTHER_HOLDER = 1e-9  # the weight of the α that a claim is not about
LEAST_CHANCE = 1e-3  # a branch that is never played must still be seen to be worse
SAME_MOMENTS = 1e-13  # a merger that costs less than this share of the mass is always made
LEAST_NODES = 0.25  # the share of a round's nodes that V1 gets, however rare an attack is
SEEDING_POINTS = 6  # for each centre: the sample on which k-means is seeded
MEANS_STEPS = 2  # of k-means on all the points
BLOCK_FLOATS = 2**15  # of a table of distances or values, which then stays in the cache
CUT_STRETCH = 1.47  # Gaussian slabs end at this multiple of the quantiles: near the least variance
ETA_STEPS, ETA_RTOL = 8, 1e-4  # of the trace; most searches for η end after one or two trials
OUT_OF_REACH = 10  # a holder's price this far above Δ and the challenger's is never paid
LEAST_CAP = 1e-8  # where a takeover is free; any cap above the true one is valid
LEAST_CURVATURE = 1e-6  # of a solver's Δ + Λ, as a share of the dearer price
WARY = 1.001  # a node that this factor would leave unbounded counts as exploited
RETREATS = (0.5, 0.5, 0.5, 0.25, 0.25, 0.0, 0.0)  # factors on an exploited node's multipliers
ALARM_WEIGHT = 0.5  # beside |Δ|: much more leaves no cells for the directions that carry the cost
HUGE = 1e250  # a bound beyond this is given up, before it overflows
MOST_SCALE = 100  # a state's unit changes by at most this power of two
FAR = 1e100  # this far out fees and noise are lost in rounding, and a square could overflow

# Cycles
MARGINS = (1e-8, 1e-6, 1e-4, 1e-2)  # relative, on each step; each is tried if the last fell short
MARGIN_SHARE = 2e-3  # of the width asked for, which is the margin of a cycle with many nodes
CYCLE_STEPS, PLAIN_STEPS = 150, 600  # with leaps, and without them
THAWED_STEPS = 30  # after which a cycle's choices are frozen, lest they swing for ever
PLAY_STEPS, AIMED_STEPS = 12, 3  # of a long run's round: with the aims moving, and then fixed
TURNS_A_ROUND, FEW_NODES = 40, 16  # roughly, for both sides; with fewer nodes it may not stall
SPREAD_SHARE = 0.03  # of the width asked for, by which the gains of a cycle's nodes may differ
NO_COST = 1e-9  # of what a usual state costs: a cost per stage this small has no relative width
IDLE_STEPS = 20  # in a row that hardly move the gain, after which an iteration ends
BALANCED = 1e-6  # the same for one node, as a share of the gain
CORNER_STEP = 0.8  # damps the constants, which swing where the plant changes hands at every stage
METRIC_DOUBLINGS = 7  # the steady metric sums the cost of a lost plant over 2⁷ stages
FINITE_V1_SHARE = 1e-2  # of V0, which is given up to have a finite bound on V1
SETTLED_FORMS = 100  # times the margin, by which a step may still move an entry
FAINT = 1e-6  # of the largest entry, below which one need not settle for its own sake
LONGEST_LEAP = 40  # doublings
STEADY_BLURS = (1e-2, 1e-3, 1e-4)  # one for each round of aiming
FOLLOWED_STAGES, SETTLED_MOMENTS = 400, 1e-4  # how far the steady play is followed
START_WEIGHT = 1e-6  # of the bound at x0 beside the rate, so that a tiny noise changes little
OFTEN, SELDOM = 0.3, 0.03  # values of λ to try, for how often the defender retakes the plant
WIDEST_GAP = 1e3  # between the two holders' constants, in fees: φ has then all but reached q
HELD_RIDGE = 1e-12  # of G0's largest entry: with some weight on every mode, LQR stabilises them all
UNSTEERED = 1e-8  # a mode on which the inputs act this weakly is out of their reach
STEADY_LOWER_ROUNDS = 3  # no aim brings one horizon's lower bound near the steady one

# The unending game
TAIL_SHARE = 0.1  # of the width asked for, which the stages beyond a claim's graph may hold
TAIL_SLACK = 2  # no width is sought below this multiple of what those stages do hold
FEW_STAGES, HOPELESS = 80, 0.5  # so few stages cannot close such a width

# Bounds on all states
CHAIN_RTOL = 1e-9  # a width at the aim that no further round could be worth
LINES_SETTLED = 1e-6  # a round of aiming lines that gains less than this share is the last
CLEARLY_BETTER = 1e-3  # the share of its cost at x by which another gain must beat the lines'
LOOSE_LINES = 1e-2  # lines that are this near each other leave too little to look for
TRIAL_ROUNDS, CHAIN_ROUNDS = 8, 16  # to value a gain, and to look for a better one
SDP_CLOSED = 1e-7  # a width at the aim that is within a solver's tolerance of none
SDP_BLUR = 1e-6  # the weight of every bound in every direction, beside the aim's 1
SDP_ROOM_OF_VALUE, SDP_ROOM_OF_WIDTH = 5e-7, 3e-3  # the lesser pays for repairing its answer

# Trees and cones
EXPANDED_SHARE = 0.8  # of the root's width, carried by the leaves that one round expands
CONE_STALL = 0.5  # a round that leaves this share of a region's excess calls for a cut
KEPT_BOUNDS, KEPT_SLABS = 4, 8  # a region's latest; each costs a multiplier in every LMI
SHARP = 1e-8  # a ceiling this near the eigenvalue, relatively, is not worth improving
NARROWING_PASSES, NARROWING_RIDGE = 3, 1e-7  # later passes seldom add an LMI that matters
USED_RANGE = 0.995  # of what the multipliers prove; the rest is the checker's margin
BARRIER_STEPS, TO_BOUNDARY = 40, 0.9  # of the interior-point method that finds multipliers
