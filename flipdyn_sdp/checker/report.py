"""What `verify` found, in words."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._display import displayed
from .._text import CLAIM_DIGITS, format_interval, interval, rounded, stage_list, vector
from .._types import Array
from ..certificate.records import Certificate, GameRecord, SolutionRecord
from .floors import stages_without_proof
from .sampling import SamplingCheck, SamplingVerdict
from .tolerance import SHARE_OF_SIZE, share_of_terms

_WHOLE_STATE = 50  # entries. A longer state is named by its place in the file.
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

    borrowing: set[int]  # scalar stages whose gains may be another regime's
    imprecise: set[int]  # those that pass no sharp test; see `tolerance`


class ProvedClaim(NamedTuple):
    """One number that lies in [lower, upper]. `text` says which, with the ends rounded outward.

    A value is at the state `x` and the stage `k`. An extreme is of V(x)/xᵀRx, and its `x` attains
    the inner end. `R` is None for a value, and for the identity. `of_p_bar` says that it is P̄.
    """

    kind: str
    alpha: int
    lower: float
    upper: float
    text: str
    x: tuple[float, ...] = ()
    k: int = 0
    R: tuple[tuple[float, ...], ...] | None = None
    of_p_bar: bool = False

    @property
    def horizons(self) -> str:
        """What `text` says, after the interval, of the horizons for which a steady claim holds."""
        return re.split(r" is (?:in \[.*?\]|infinite)", self.text)[-1].strip()

    def __format__(self, spec: str) -> str:
        return format_interval((self.lower, self.upper), spec) if spec else str(self)


@displayed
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
        tolerance: how closely a solution's equations hold. The bounds and claims have none.
        free: who may use any control law: nobody (None), the "adversary", or "both".
        affine, noisy: whether the game has fees or noise, and whether it has noise.
        rate: a proved bound on the long-run cost per stage, for such a game with a steady gain.
            It holds from any start at which the upper bound is finite.
    """

    failures: tuple[str, ...]
    proved: tuple[str, ...] = ()
    not_proved: tuple[str, ...] = ()
    not_checked: tuple[str, ...] = ()
    claims: tuple[ProvedClaim, ...] = ()
    charging: str | None = None
    tolerance: str | None = None
    free: str | None = None
    affine: bool = False
    noisy: bool = False
    rate: float | None = None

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
        if self.tolerance:
            lines.append(f"The tolerance is {self.tolerance}.")
        if self.charging:
            lines.append(f"This is {_RULES[self.charging]}.")
        if self.not_proved:
            lines.append(f"Computed, not proved: {'; '.join(self.not_proved)}.")
        if self.not_checked:
            lines.append(f"In the result, but not checked: {', '.join(self.not_checked)}.")
        return "\n".join(lines)


def success(
    result: Certificate, caveats: Caveats, sampling: SamplingCheck | None, grows: bool
) -> Report:
    """`grows`: whether a steady game's value is proved never to fall as the horizon grows."""
    claims = tuple(_claim(result, number, grows) for number in range(len(result.claims)))
    proved = [claim.text for claim in claims] + _about_bounds(result)
    not_proved: list[str] = []
    if not grows and any(claim.horizon for claim in result.claims):
        not_proved.append(
            "that the lower ends hold for the unending game, which needs G0, G1 and d to be "
            "exactly semidefinite, and G0 and G1 to be the terminal costs"
        )
    tolerance = None
    if solution := result.solution:
        caveats = caveats._replace(borrowing=caveats.borrowing - caveats.imprecise)
        proved += _about_solution(result.game, solution, caveats)
        not_proved += _doubts(solution, caveats)
        tolerance = (
            f"{share_of_terms(result.game):.2g} of an entry's terms, and at most "
            f"{SHARE_OF_SIZE:g} of its size, apart from underflow"
        )
    for part in sampling.parts if sampling else ():
        (proved if part.verdict == SamplingVerdict.AGREES else not_proved).append(part.sentence)
    if (plant := result.game.plant) and plant.dt:
        if result.game.noise is not None and plant.noise_intensity is None:
            not_proved.append(
                "any sampling behind the noise: the bounds are for the stored covariance, which "
                "was not checked against an intensity"
            )
    elif result.game.sampling_time:
        not_proved.append(
            "any sampling behind E, B and H, which was not checked: the result has a sampling "
            "time, but no continuous plant"
        )
    lists = tuple(proved), tuple(not_proved), result.unread
    extras = bool(result.game.is_affine), result.game.noise is not None, result.rate
    return Report((), *lists, claims, result.charging, tolerance, result.free, *extras)


def _claim(result: Certificate, number: int, grows: bool) -> ProvedClaim:
    claim, R, of_p_bar = result.claims[number], None, False
    k = 0 if claim.horizon else claim.k  # a claim's own horizon counts from its state
    kind, alpha, ends, x = claim.kind, claim.alpha, (claim.lower, claim.upper), claim.x.tolist()
    if kind == "value":
        state = vector(x, entries=_WHOLE_STATE)
        if len(x) > _WHOLE_STATE:
            state = f"claims[{number}].x = {vector(x)}"
        subject = f"V{alpha}(x) at x = {state}"
        if k:
            subject += f", stage {k}"
    else:
        unit = "x'x"
        if not np.array_equal(claim.R, np.eye(len(x))):
            unit, R = f"x'Rx (R = claims[{number}].reference)", tuple(map(tuple, claim.R.tolist()))
            if result.solution and np.array_equal(claim.R, result.solution.P[alpha, 0]):
                unit, of_p_bar = f"x'P{alpha}x (the stored P-bar)", True
        subject = f"the {'greatest' if kind == 'max' else 'least'} V{alpha}(x) / {unit}"
    text = f"{subject} is in {interval(ends, CLAIM_DIGITS)}"
    if claim.lower == np.inf:
        text = f"{subject} is infinite"
    if grows:
        least = claim.horizon or result.game.horizon
        text += f" for the unending game, and for every L >= {least}"
    elif claim.horizon:
        text += f" for L = {claim.horizon}; the upper end holds for every longer L"
    elif result.rate is not None:
        text += f" for L = {result.game.horizon}"
    elif result.steady:
        text += f" for L = {result.game.horizon}; the upper end holds for every L"
    return ProvedClaim(kind, alpha, *ends, text, tuple(x), k, R, of_p_bar)


def _about_bounds(result: Certificate) -> list[str]:
    value = _VALUES[result.free]
    proved = [f"lower <= value <= upper {value}, at every stage, state and alpha"]
    if result.game.is_affine:
        proved[0] += ", where each bound is x'Ux plus its constant"
    if result.game.noise is not None:
        proved.append(
            "all this holds for every noise with mean 0 and that covariance, drawn afresh at each "
            "stage after the inputs"
        )
    if result.rate is not None:
        rate = rounded(result.rate, up=True, digits=CLAIM_DIGITS)
        start = ", if the defender holds first" * bool(result.upper.is_infinite(0))
        proved.append(f"with one constant K, the long-run cost per stage is at most {rate}{start}")
    elif result.steady:
        proved.append("with one constant K, the upper bound holds for every horizon")
    if len(stages := np.flatnonzero(result.lower.is_infinite(slice(None)))):
        proved.append(f"the harm after a takeover is unbounded at stage(s) {_stages(stages)}")
    return proved


def _about_solution(game: GameRecord, solution: SolutionRecord, caveats: Caveats) -> list[str]:
    """Each sentence is one row of the table in docs/guarantees.md."""
    label, free = np.array(solution.regime), np.minimum(*game.multiples(slice(None))) == 0
    mixed, split, every = label == "mixed", label == "split", np.ones(game.horizon, dtype=bool)
    sharp, own, covered = every.copy(), every.copy(), every.copy()
    sharp[list(caveats.imprecise)] = own[list(caveats.borrowing)] = False
    covered[stages_without_proof(solution)] = False
    scalar = game.n == 1
    exact = {
        "B'P0B + M > 0 and N - H'P1H > 0 (well posed)": every,
        "Lemma 1's inequalities hold under the stored gains": mixed & ~free & (not scalar),
        "eta = 0 and Delta > max(a, d) I under the stored gains": mixed & free & (not scalar),
        "no eta pair is narrower than width_floor": mixed & covered & (solution.width_floor > 0),
        "no eta pair exists": ~mixed & covered,
    }
    step = "Theorem 1" if scalar else "Corollary 3"
    tolerant = {
        "eta Delta = sqrt(ad) and Delta > max(a, d)": mixed & scalar & sharp,
        "Delta meets the label's condition": ~mixed & ~split & sharp,
        "Delta meets no pure label's condition": split & sharp,
        "the gains solve Theorem 3's equation for eta or the label": sharp & own,
        "the gains are the label's or a pure regime's": sharp & ~own,
        f"P-bar follows from the next stage's by {step}": sharp,
    }
    prices = (
        "what follows has S for I, and holds for every S between a/a[0, 0] and d/d[0, 0], entry "
        "by entry"
    )
    return [prices] * (not game.is_plain) + [
        f"{text}, {_at(where)}, for the stored P-bar{precision}"
        for precision, statements in (("", exact), (", to the tolerance", tolerant))
        for text, where in statements.items()
        if where.any()
    ]


def _at(where: Array) -> str:
    return "at every stage" if where.all() else f"at stage(s) {_stages(np.flatnonzero(where))}"


def _stages(stages: Iterable[int]) -> str:
    return stage_list([int(k) for k in stages])


def _doubts(solution: SolutionRecord, caveats: Caveats) -> Iterator[str]:
    if caveats.borrowing:
        yield f"that stage(s) {_stages(caveats.borrowing)} have no equilibrium"
    if caveats.imprecise:
        yield (
            f"that eta, the labels, the gains and P-bar fit together at stage(s) "
            f"{_stages(caveats.imprecise)}, where cancellation or underflow hides them"
        )
    if doubtful := stages_without_proof(solution):
        yield f"that no narrower eta pair exists, or none at all, at stage(s) {_stages(doubtful)}"
