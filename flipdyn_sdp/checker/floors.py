"""That no pair of Lemma 1 is narrower than a stage's floor, or that none exists.

The certificate cuts the square 0 ≤ u, o ≤ 1 into boxes, so they cover it by construction. Each box
must hold no feasible pair narrower than the floor: because it is too wide, beyond the cap or above
the diagonal, or because of a vector v.

Here u is the defender's η and o the adversary's. At a well-posed stage F(u, o) = vᵀΔ(u, o)v / vᵀv
never rises with either, and a feasible pair has s/u ≤ F ≤ s/o. So a box [u₁, u₂] × [o₁, o₂] is
ruled out by any of these:

    1. F(u₁, o₁) < s/u₂          3. F(u, u − w) < s/u for all u in [u₁, u₂]
    2. F(u₂, o₂) > s/o₁          4. F(o + w, o) > s/o for all o in [o₁, o₂]

where w is at least the floor. The last two are proved by the mean-value theorem. With prices
a·S and d·S, F is divided by vᵀSv, which `labels` proves to be positive.
"""

from typing import Any

import numpy as np

from .._types import Array
from ..certificate.records import SolutionRecord
from .arithmetic import Ball
from .arithmetic.ball import whitener
from .stages import PLAYERS, Claims, Stages

# A float basis is poor where redundant inputs are nearly free. The next one then improves on it.
_BASES, _DIAGONAL = 4, 1e-13


def floor_claims(solution: SolutionRecord, k: int) -> Claims:
    if mixed := solution.regime[k] == "mixed":
        yield "width_floor is above the width of the stage's own pair", _admits_own_pair
    if k in solution.floor_proofs:
        yield f"that no {'narrower ' * mixed}pair exists is not proved (Lemma 1)", _is_covered


def stages_without_proof(solution: SolutionRecord) -> list[int]:
    """A floor of zero needs none."""
    trivial = (np.array(solution.regime) == "mixed") & (solution.width_floor <= 0)
    return [k for k in np.flatnonzero(~trivial).tolist() if k not in solution.floor_proofs]


def _admits_own_pair(stages: Stages) -> Array:
    (u, o), floor = stages.solution.eta[stages.k].T, stages.solution.width_floor[stages.k]
    return ~(floor > 0) | ((stages.exact(u) - o).upper() >= floor)


def _is_covered(stages: Stages) -> Array:
    solution, exact = stages.solution, stages.exact
    proofs = [solution.floor_proofs[k] for k in stages.k.tolist()]
    at = np.repeat(np.arange(len(proofs)), [len(proof.reasons) for proof in proofs])
    boxes = np.concatenate([_boxes(proof.cuts) for proof in proofs])
    rule, vector = np.concatenate([proof.reasons for proof in proofs]).T
    mixed = solution.regime[stages.k[0]] == "mixed"
    floor = solution.width_floor[stages.k[at]] if mixed else np.full(len(at), np.inf)
    width = np.array([proof.width for proof in proofs])[at]
    cheap, dear = stages.cheap[at], stages.dear[at]
    quotient = _Quotient(stages, [proof.vectors for proof in proofs])

    (u1, o1), (u2, o2) = boxes[:, 0].T, boxes[:, 1].T
    ruled_out = ((exact(u1) - o2).lower() >= floor) | ((exact(u1) * u1 * dear - cheap).lower() > 0)
    ruled_out |= o1 > u2
    low, high = rule == 1, rule == 2
    F = quotient.at(at, vector, exact(np.where(high, u2, u1)), exact(np.where(high, o2, o1)))
    excess = F * np.where(high, o1, u2) - stages.s[at]
    ruled_out |= (low & (excess.upper() < 0)) | (high & (excess.lower() > 0))
    for side in (0, 1):
        if len(i := np.flatnonzero((rule == 3 + side) & (width >= floor))):
            ends = boxes[i, :, side].T
            ruled_out[i] |= _misses_line(quotient, at[i], vector[i], side, ends, width[i])
    # With a free takeover the only candidate is (0, 0), which needs Δ ≻ max(a, d)·I.
    ruled_out = np.where(cheap > 0, ruled_out, low & (F.upper() <= dear))
    return np.bincount(at, ~ruled_out) == 0


def _boxes(cuts: Array) -> Array:
    """[box, end, u or o]. A cut leaves a box its lower part, and adds the upper part as a box."""
    boxes = [[0.0, 0.0, 1.0, 1.0]]
    for index, axis, position in cuts.tolist():
        box, axis = boxes[int(index)], int(axis)
        boxes.append(box.copy())
        box[2 + axis] = boxes[-1][axis] = min(max(position, box[axis]), box[2 + axis])
    return np.reshape(boxes, (-1, 2, 2))


def _misses_line(
    quotient: "_Quotient", at: Array, vector: Array, side: int, ends: Array, width: Array
) -> Array:
    """Rule 3 (side 0) or rule 4 (side 1)."""
    exact, s = quotient.exact, quotient.s[at]
    span, middle = exact.between(*ends), exact(ends.mean(axis=0))

    def on_line(eta: Ball) -> tuple[Ball, Ball]:
        return (eta + width, eta) if side else (eta, eta - width)

    slope = quotient.slope(at, vector, *on_line(span)) + s / (span * span)
    excess = quotient.at(at, vector, *on_line(middle)) - s / middle + slope * (span - middle)
    u, o = on_line(exact(ends[side]))  # the line must stay inside the square
    if side == 0:
        return (excess.upper() < 0) & (o.lower() >= 0)
    return (excess.lower() > 0) & (u.upper() <= 1)


class _Quotient:
    """F, for a stage `at` of the batch and one of its vectors."""

    def __init__(self, stages: Stages, vectors: list[Array]) -> None:
        self.exact, self.s, most = stages.exact, stages.s, max(map(len, vectors))
        v = self.exact(np.array([np.resize(rows, (most, rows.shape[1])) for rows in vectors]))
        Ev = v @ stages["E"].mT
        self.squared_norm = (v * v).sum() if stages.S is None else v.quadratic(stages.S)
        self.uncontrolled = Ev.quadratic(stages.following("P", 1) - stages.following("P", 0))
        self.players = [_GainTerm(stages, alpha, Ev) for alpha in (0, 1)]

    def at(self, at: Array, vector: Array, u: Ball, o: Ball) -> Ball:
        defender, adversary = self.players
        control = defender.lift(at, vector, u) + adversary.lift(at, vector, o)
        return (self.uncontrolled[at, vector] + control) / self.squared_norm[at, vector]

    def slope(self, at: Array, vector: Array, u: Ball, o: Ball) -> Ball:
        """The derivative as u and o rise together."""
        defender, adversary = self.players
        control = defender.slope(at, vector, u) + adversary.slope(at, vector, o)
        return control / self.squared_norm[at, vector]


class _GainTerm:
    """What one player's gain adds to vᵀΔv.

    For the defender let Σ = BᵀP0B, b = BᵀP0Ev and z = (θΣ + M)⁻¹b. The gain adds θ(bᵀz + zᵀMz),
    whose derivative in θ is 2yᵀ(θΣ + M)⁻¹y for y = Mz. The adversary has −P1, H and N. The inputs
    are taken in a basis that makes Σ and M nearly diagonal, which changes none of these numbers.
    """

    def __init__(self, stages: Stages, alpha: int, Ev: Ball) -> None:
        self.exact, self.b = stages.exact, Ev @ stages.pull("P", alpha).mT
        square, cost = stages.square("P", alpha), stages[PLAYERS[alpha][2]]
        for _ in range(_BASES):
            basis = self.exact(_common_eigenvectors(square.centre(), cost.centre()))
            self.b, square, cost = self.b @ basis, basis.sandwich(square), basis.sandwich(cost)
            total = square.centre() + 2 * cost.centre()
            if np.abs(total - np.eye(total.shape[-1])).max() < _DIAGONAL:
                break
        self.square, self.square_rest = self._split(square)
        self.cost, self.cost_rest = self._split(cost)

    def lift(self, at: Array, vector: Array, eta: Ball) -> Ball:
        # η = 1 adds nothing. It is kept from `_solve`, where a nearly free input would defeat it.
        acts = 1.0 * (eta.lower() < 1)
        theta, b = 1 - eta * eta * acts, self.b[at, vector]
        z = self._solve(at, theta, b)
        return theta * acts * (z * (b + self._times_cost(at, z))).sum()

    def slope(self, at: Array, vector: Array, eta: Ball) -> Ball:
        theta = 1 - eta * eta
        y = self._times_cost(at, self._solve(at, theta, self.b[at, vector]))
        return -4 * eta * (y * self._solve(at, theta, y)).sum()

    def _split(self, matrix: Ball) -> tuple[Ball, Ball]:
        """The diagonal, and the absolute sum of the rest of each row."""
        rest = matrix.magnitude()
        np.einsum("kii->ki", rest)[...] = 0
        return matrix.diagonal(), self.exact(rest).sum()

    def _times_cost(self, at: Array, z: Ball) -> Ball:
        return self.cost[at] * z + self._within(self.cost_rest[at], z.magnitude())

    def _solve(self, at: Array, theta: Ball, b: Ball) -> Ball:
        """(θΣ + M)⁻¹b. Where the diagonal dominates, no |zⱼ| exceeds max |bᵢ|/(diagonal − rest)."""
        diagonal = theta[:, None] * self.square[at] + self.cost[at]
        rest = self.square_rest[at] * theta.magnitude()[:, None] + self.cost_rest[at]
        lead = (diagonal - rest).clearance()
        return (b + self._within(rest, (b / lead).magnitude())) / diagonal

    def _within(self, row_sums: Ball, sizes: Array) -> Any:
        """Encloses the product of such rows with any vector of these sizes."""
        radius = (row_sums * sizes.max(axis=-1, keepdims=True)).magnitude()
        return self.exact.between(-radius, radius)


def _common_eigenvectors(square: Array, cost: Array) -> Array:
    """A guess at a basis in which both are diagonal, and square + 2·cost is I."""
    X = whitener(square + 2 * cost)
    return X @ np.linalg.eigh(np.nan_to_num(X.mT @ square @ X, posinf=0, neginf=0))[1]
