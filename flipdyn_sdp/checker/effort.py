"""What checking will cost, from a certificate's sizes alone, before any of it is done.

Each part's work is in proportion to its length in the file, times at most the square of the
dimension. The rates are rough: they tell minutes from days.
"""

from dataclasses import dataclass

import numpy as np

from .. import limits
from ..certificate.graphs import GraphRecord
from ..certificate.records import (
    Certificate,
    ClaimRecord,
    CutRecord,
    FloorRecord,
    GameRecord,
    NarrowRecord,
    StepRecord,
    TreeLevels,
)

# Seconds on one core for a round of NumPy calls, for an entry to pass through a round, and for one
# multiplication within a product of matrices. Flint's are for up to 256 bits.
_FAST_RATES, _FLINT_RATES = (5e-4, 5e-8, 1e-10), (2e-3, 2e-5, 3e-8)
_FLINT_BITS = 256
_GRAPH_ROUNDS = 5  # for the nodes of one α, however few
_COPIES = 12  # of the largest array of a proof that are alive at once


@dataclass(frozen=True)
class Work:
    rounds: float = 0
    entries: float = 0
    products: float = 0

    def __add__(self, other: "Work") -> "Work":
        return Work(
            self.rounds + other.rounds, self.entries + other.entries, self.products + other.products
        )

    def __mul__(self, count: float) -> "Work":
        return Work(count * self.rounds, count * self.entries, count * self.products)

    def seconds(self, bits: int | None = None) -> float:
        """In the fast arithmetic, or in flint with that many bits."""
        a_round, an_entry, a_product = _FLINT_RATES if bits else _FAST_RATES
        seconds = a_round * self.rounds + an_entry * self.entries + a_product * self.products
        return seconds * max(1, (bits or 0) / _FLINT_BITS)


def require_affordable(result: Certificate) -> None:
    """Raises `LimitError` if the check would take too long, or a proof too much memory."""
    game = result.game
    work = stage_work(game) * game.horizon + sampling_work(game)
    for _, graph in result.graphs():
        count = sum(len(part.depths) for part in (*graph.nodes, *graph.controls)) / 2
        # Cells have moments of their own at each stage, if the noise varies in time.
        uses = len(graph.cells) and max(len(graph.cells), graph.stages * game.noise_varies)
        work += node_work(game, graph) * count + Work(2 * _GRAPH_ROUNDS)
        work += (node_work(game) * graph.most_cells + Work(_GRAPH_ROUNDS)) * uses
    for proof in result.solution.floor_proofs.values() if result.solution else ():
        work += floor_work(game, proof)
    for claim in result.claims:
        work += claim_work(game, claim)
        for step in claim.steps:
            work += step_work(game, step)
    require_seconds(work.seconds(), "checking this result", "Use fewer or smaller claims")


def require_seconds(seconds: float, what: str, remedy: str) -> None:
    remedy += ", or raise flipdyn_sdp.limits.CHECK_SECONDS."
    limits.require(round(seconds), limits.CHECK_SECONDS, f"the price in seconds of {what}", remedy)


def stage_work(game: GameRecord) -> Work:
    """Both bounds and P̄. Small stages share their rounds."""
    size = _dimension(game)
    return Work(0, 8 * size**2 + 100, 30 * size**3)


def node_work(game: GameRecord, graph: GraphRecord | None = None) -> Work:
    """Of a takeover node with its control and chance nodes. Small ones share their rounds."""
    size, cells = _dimension(game) + game.memory + 1, graph.most_cells if graph else 1
    return Work(0, 9 * size**2 + _held(cells * size**2) + 100, 25 * size**3)


def sampling_work(game: GameRecord) -> Work:
    """It grows with the doublings, which are about log₂ ‖mass⁻¹·A·dt‖."""
    if (plant := game.plant) is None:
        return Work()
    entries = _held(plant.A.size + plant.B.size + plant.H.size)
    if plant.noise_intensity is not None:
        entries += 2 * _held(plant.noise_intensity.size)
    a_doubling = Work(1, 4 * entries, 6 * game.n * entries)
    if plant.dt is None:
        return a_doubling * 15
    exponents = [np.frexp(np.abs(X).max())[1] for X in (plant.A, plant.dt, game.n)]
    if plant.mass is not None:
        exponents.append(-np.frexp(np.abs(plant.mass).max(axis=1).min())[1])
    return a_doubling * (max(int(sum(exponents)), 0) + 15)


def definiteness_work(size: int) -> Work:
    return Work(0, size**2, 2 * size**3)


def floor_work(game: GameRecord, proof: FloorRecord) -> Work:
    inputs, vectors, boxes = max(game.m, game.p), len(proof.vectors), len(proof.reasons)
    entries = _held(2 * vectors * _dimension(game) + boxes * (inputs + 4))
    return Work(0, 8 * entries, 20 * vectors * _dimension(game) ** 2)


def claim_work(game: GameRecord, claim: ClaimRecord) -> Work:
    """Of the value at the claim's own state."""
    size, nodes = _dimension(game), _nodes(claim.tree)
    _held(max(map(len, claim.tree)) * size)
    a_level = Work(3, 2 * size**2, 6 * size**3)
    return a_level * len(claim.tree) + Work(0, size + 8, 8 * size**2) * nodes


def step_work(game: GameRecord, step: StepRecord) -> Work:
    if isinstance(step, CutRecord):
        return Work()
    n, forms = game.n, len(step.forms)
    combination = Work(1, (forms + 1) * (n**2 + 4), n**3)
    if not isinstance(step, NarrowRecord):
        return combination
    _held(_nodes(step.tree) * n**2)
    a_level = combination * 2 + Work(3, 2 * _dimension(game) ** 2, 6 * _dimension(game) ** 3)
    a_node = Work(0, 4 * n**2 + 30, 12 * n**3 + 4 * forms * n**2)
    return a_level * len(step.tree) + a_node * _nodes(step.tree)


def _dimension(game: GameRecord) -> int:
    return max(game.n, game.m, game.p)


def _nodes(tree: TreeLevels) -> int:
    return sum(map(len, tree))


def _held(floats: int) -> int:
    limits.require_memory(_COPIES * floats, "a proof in this result", "Use fewer nodes.")
    return floats
