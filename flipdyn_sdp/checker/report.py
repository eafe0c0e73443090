"""What `verify` found, in words."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._text import CLAIM_DIGITS, interval, stage_list, vector
from ..certificate.records import (
    Certificate,
    ClaimRecord,
    SolutionRecord,
)
from .floors import stages_without_proof
from .tolerance import tolerance

_RULES = {
    "paper": "the paper's game, which charges an input by who holds the plant before the takeovers",
    "applied": "the game that charges each input when it is applied",
}
_VALUES = {
    None: "under these gains",
    "adversary": "of this K against any attacker",
    "both": "when both players may use any control law",
}


class Caveats(NamedTuple):
    """The stages of a solution of which less is proved than of the others."""

    borrowing: list[int]  # scalar stages whose gains are another regime's
    imprecise: list[int]  # see `tolerance.is_sharp`


class ProvedClaim(NamedTuple):
    """One number that lies in [lower, upper]. `text` says which, with the ends rounded outward."""

    kind: str
    alpha: int
    lower: float
    upper: float
    text: str


@dataclass(frozen=True, repr=False)
class Report:
    """What `verify` found. It is true when every claim was proved.

    Attributes:
        failures: each names the stage or the claim, and the inequality. A failure means "not
            proved", and then everything else is empty.
        proved: the statements that were proved.
        not_proved: what the result suggests, but the checker did not prove.
        not_checked: the keys of the file on which no proof rests, and which could say anything.
        claims: the proved intervals, in the order of `Bounds.claims`.
        charging: the rule by which inputs are charged, "paper" or "applied".
    """

    failures: tuple[str, ...]
    proved: tuple[str, ...] = ()
    not_proved: tuple[str, ...] = ()
    not_checked: tuple[str, ...] = ()
    claims: tuple[ProvedClaim, ...] = ()
    charging: str | None = None

    @property
    def ok(self) -> bool:
        return not self.failures

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        return "Report(ok)" if self.ok else f"Report(failed, first at {self.failures[0]!r})"

    def __str__(self) -> str:
        if self.failures:
            lines = ["NOT verified. Do not rely on this result:"]
            lines += [f"  - {failure}" for failure in self.failures[:20]]
            lines += [f"  and {len(self.failures) - 20} more"] * (len(self.failures) > 20)
            return "\n".join(lines)
        lines = ["Verified. Proved in ball arithmetic:", *(f"  - {text}" for text in self.proved)]
        if self.charging:
            lines.append(f"This is {_RULES[self.charging]}.")
        if self.not_proved:
            lines.append(f"Computed, not proved: {'; '.join(self.not_proved)}.")
        if self.not_checked:
            lines.append(f"In the result, but not checked: {', '.join(self.not_checked)}.")
        return "\n".join(lines)


def success(result: Certificate, caveats: Caveats) -> Report:
    claims = tuple(_claim(result, claim) for claim in result.claims)
    proved = [claim.text for claim in claims] + _about_bounds(result)
    not_proved: list[str] = []
    if solution := result.solution:
        proved += _about_solution(result, solution, caveats)
        if caveats.borrowing:
            not_proved.append(f"that stage(s) {stage_list(caveats.borrowing)} have no equilibrium")
        if caveats.imprecise:
            not_proved.append(
                f"that eta, the labels, the gains and P-bar fit together at stage(s) "
                f"{stage_list(caveats.imprecise)}, where cancellation or underflow hides them"
            )
        if doubtful := stages_without_proof(solution):
            not_proved.append(
                f"that no narrower eta pair exists, or none at all, at stage(s) "
                f"{stage_list(doubtful)}"
            )
    return Report((), tuple(proved), tuple(not_proved), result.unread, claims, result.charging)


def _claim(result: Certificate, claim: ClaimRecord) -> ProvedClaim:
    kind, alpha, ends = claim.kind, claim.alpha, (claim.lower, claim.upper)
    if kind == "value":
        stage = f", stage {claim.k}" * bool(claim.k)
        subject = f"V{alpha}(x) at x = {vector(claim.x.tolist())}{stage}"
    else:
        unit = "x'Rx (with this claim's own R)"
        if np.array_equal(claim.R, np.eye(len(claim.R))):
            unit = "x'x"
        elif result.solution and np.array_equal(claim.R, result.solution.P[alpha, 0]):
            unit = f"x'P{alpha}x (P-bar)"
        subject = f"the {'greatest' if kind == 'max' else 'least'} V{alpha}(x) / {unit}"
    text = f"{subject} is in {interval(ends, CLAIM_DIGITS)}"
    if ends[0] == np.inf:
        text = f"{subject} is infinite"
    if result.steady:
        text += f" for L = {result.game.horizon}; the upper end holds for every L"
    return ProvedClaim(kind, alpha, *ends, text)


def _about_bounds(result: Certificate) -> list[str]:
    value = _VALUES[result.free]
    proved = [f"lower <= value <= upper {value}, at every stage, state and alpha"]
    if result.steady:
        proved.append("with one constant K, the upper bound holds for every horizon")
    if len(stages := np.flatnonzero(result.lower.is_infinite(slice(None)))):
        proved.append(
            f"the harm after a takeover is unbounded at stage(s) {stage_list(stages.tolist())}"
        )
    return proved


def _about_solution(result: Certificate, solution: SolutionRecord, caveats: Caveats) -> list[str]:
    labels, borrowing = solution.regime, caveats.borrowing
    within = f"to {tolerance(result):.2g} of each entry's terms"
    if caveats.imprecise:
        within += f", apart from stage(s) {stage_list(caveats.imprecise)}"
    mixed, proved = labels.count("mixed"), ["every stage is well posed"]
    if result.game.n == 1:
        proved += [f"each stage's label, eta and P fit Corollary 1, {within}", "so do the gains"]
        if borrowing:
            proved[-1] += (
                f", except at stage(s) {stage_list(borrowing)}, where they are a pure regime's"
            )
    else:
        if mixed:
            proved.append(
                f"Lemma 1's inequalities under the stored gains, at {mixed} mixed stage(s)"
            )
        if pure := len(labels) - mixed - labels.count("split"):
            proved.append(f"the condition of the {pure} pure stage(s), {within}")
        proved.append(f"the gains and P-bar follow from eta and the labels, {within}")
    doubtful = [labels[k] for k in stages_without_proof(solution)]
    if floors := mixed - doubtful.count("mixed"):
        proved.append(f"no eta pair is narrower than width_floor, at {floors} mixed stage(s)")
    if empty := len(labels) - len(doubtful) - floors:
        proved.append(f"no eta pair exists, at {empty} stage(s) that are not mixed")
    return proved
