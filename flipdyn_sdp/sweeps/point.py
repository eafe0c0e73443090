"""One row of a sweep. This is what a worker runs."""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._types import Array
from ..bounds.certify import certify
from ..bounds.headline import headline
from ..bounds.result import Bounds, defence_keywords
from ..bounds.saddle import saddle
from ..errors import (
    FlipDynError,
    IllPosedError,
    InvalidGameError,
    LimitError,
    collect_warnings,
    warn,
)
from ..game.feedback import OutputFeedback
from ..game.game import Game, origin_of
from ..game.rules import Rule
from ..paper.backward import solve
from ..paper.regimes import Regime
from ..paper.solution import Solution
from ..paper.thresholds import min_control_cost, min_state_cost
from ..results import stated, wording
from ..results.report import Report

_BY_HOLDER = [f"{name}{i}" for i in (0, 1) for name in ("lower", "upper", "pbar", "certified_gap")]
FIGURES = (*map(str, Regime), "max_width", "mean_width", "gap_sum", *_BY_HOLDER)
COLUMNS = ("status", *FIGURES, "message", "proved", "charging")
WIDE = "some intervals over all states are wide."
NO_FIGURE = "Empty "  # starts the part of a message that is about a missing threshold
PASSING = "passing"  # marks a failure that greater limits or more memory would cure
STATUSES = ("ok", "ill_posed", "invalid", "failed")
_EXTREMES = ("worst", "pbar_ratio", "pbar_error")
EXTREME_COLUMNS = tuple(
    f"{name}_{end}{alpha}" for name in _EXTREMES for alpha in (0, 1) for end in ("lower", "upper")
)
RATE = "rate_upper"  # a steady result's bound on the cost per stage
_COSTS = ("long_run", "baseline", "excess")  # per stage, with the defender holding first
COST_COLUMNS = tuple(f"{name}_{end}" for name in _COSTS for end in ("lower", "upper"))
SCOPE_COLUMNS = ("horizons", "scope")  # what a row's intervals are about, in words
PBAR_ERRORS = ("pbar_error_upper0", "pbar_error_upper1")  # one alone can hide a far greater one
_SEARCHES = {"N_star": min_control_cost, "G1_star": min_state_cost}
THRESHOLD_COLUMNS = tuple(_SEARCHES)
NUMERIC_COLUMNS = (*FIGURES, *EXTREME_COLUMNS, RATE, *COST_COLUMNS, *THRESHOLD_COLUMNS)


def column_names(
    extremes: bool, steady: bool, thresholds: bool = False, long_run: bool = False
) -> tuple[str, ...]:
    optional = EXTREME_COLUMNS * bool(extremes) + (RATE,) * bool(steady)
    optional += COST_COLUMNS * bool(long_run)
    return COLUMNS + optional + THRESHOLD_COLUMNS * bool(thresholds) + SCOPE_COLUMNS


@dataclass(frozen=True, eq=False, repr=False)
class SweepPoint:
    game: Game
    solver: str
    rtol: float
    verify: bool
    extremes: bool = False
    charging: str = "paper"
    K: Array | OutputFeedback | None = None
    steady: bool = False
    budget: int | None = None
    solver_options: Mapping[str, Any] = field(default_factory=dict)
    thresholds: bool = False
    takeovers: Rule | None = None
    long_run: float | None = None  # its rtol, if it is wanted

    def key(self, whole_origin: bool = True) -> str:
        """A digest of all that the row depends on. Checkpoints hold it, so it must not change.

        Earlier releases left out a discrete mass and an intensity, as `whole_origin=False` does.
        """
        digest = hashlib.sha256(f"{self.solver} {self.rtol!r} {self.verify}".encode())

        def add(data: Mapping[str, Any]) -> None:
            for name, value in sorted(data.items()):
                if isinstance(value, str):
                    digest.update(f"{name}={value}".encode())
                elif name != "sampling_time" and value is not None:
                    array = np.asarray(value, dtype="<f8")
                    digest.update(f"{name}{array.shape}".encode() + array.tobytes())

        add(self.game.keywords())
        # Each of these counts only where it is set, so that format 1's keys stand.
        settings = ["extremes"] * self.extremes + [self.charging] * (self.charging != "paper")
        settings += ["steady"] * self.steady + [f"budget {self.budget}"] * bool(self.budget)
        settings += [f"{name}={value!r}" for name, value in sorted(self.solver_options.items())]
        settings += ["thresholds"] * self.thresholds
        digest.update(" ".join(settings).encode())
        loop = self.K if isinstance(self.K, OutputFeedback) else None
        add({"K": None if loop else self.K, "long_run": self.long_run})
        add(defence_keywords(self.takeovers, loop))
        # A loop is refused if the two sampling times differ.
        add({"step": loop.sampling_time, "game_step": self.game.sampling_time} if loop else {})
        if self.verify and (plant := self.game.plant) is not None:  # the checker then proves more
            for part in (
                plant.A,
                plant.B,
                plant.H,
                plant.dt,
                () if plant.mass is None else plant.mass,
            ):
                digest.update(np.asarray(part, dtype="<f8").tobytes())
        for origin in origin_of(self.game).values() if self.verify and whole_origin else ():
            add({} if self.game.plant else vars(origin.plant))  # a discrete plant with a mass
            add({"intensity": origin.intensity})
        return digest.hexdigest()[:32]


def evaluate(point: SweepPoint) -> dict[str, Any]:
    row = _bounded(point)
    # An ill-posed point has thresholds too, and they say how far it is from well posed.
    if point.thresholds and row["status"] != "invalid":
        _add_thresholds(row, point)
    return row


def _add_thresholds(row: dict[str, Any], point: SweepPoint) -> None:
    """Where there is none, the cell is empty and the message says why."""
    options: dict[str, Any] = {"solver": point.solver, "solver_options": point.solver_options}
    for name, search in _SEARCHES.items():
        try:
            with collect_warnings(), np.errstate(all="ignore"):
                row[name] = search(point.game, rtol=point.rtol, **options).value
        except Exception as error:  # the row's other figures still count
            reason = failed_row(error, point.charging)["message"]
            row |= {
                name: math.nan,
                "message": f"{row['message']} {NO_FIGURE}{name}: {reason}".strip(),
            }
            row |= _passing(error)


def _passing(error: Exception) -> dict[str, bool]:
    return {PASSING: True} if isinstance(error, LimitError | MemoryError) else {}


def _bounded(point: SweepPoint) -> dict[str, Any]:
    try:
        with collect_warnings() as messages, np.errstate(all="ignore"):
            figures = _figures(point)
    except Exception as error:  # whatever goes wrong at one point, the others still count
        return failed_row(error, point.charging) | _passing(error)
    return _row("ok", " ".join(messages[:3]), point.charging) | figures


def failed_row(error: Exception, charging: str) -> dict[str, Any]:
    status = "invalid" if isinstance(error, InvalidGameError) else "failed"
    status = "ill_posed" if isinstance(error, IllPosedError) else status
    message = str(error) if isinstance(error, FlipDynError) else f"{type(error).__name__}: {error}"
    return _row(status, message, charging)


def _row(status: str, message: str, charging: str) -> dict[str, Any]:
    figures = dict.fromkeys(FIGURES, math.nan)
    about = {"message": message, "proved": False, "charging": charging}
    return {"status": status, **figures, **about, **dict.fromkeys(SCOPE_COLUMNS, "")}


def _figures(point: SweepPoint) -> dict[str, Any]:
    game, row, costs = point.game, {}, []
    if point.charging == "paper":
        solution = _solved(point)
        bounds, row = certify(solution), _about_solution(solution)
    else:
        bounds = best = saddle(game, point.K, steady=point.steady, takeovers=point.takeovers)
        row = {RATE: bounds.rate} if point.steady else {}
        if point.long_run:
            costs.append(cost := best.long_run(rtol=point.long_run))
            row |= dict(zip(COST_COLUMNS, (*cost, *cost.baseline, *cost.excess), strict=True))
    if point.extremes and bounds.has_constants:
        cause = "a fee or noise" if game.extras else "an alarm or sensor noise"
        warn(f"With {cause} V/x'x has no greatest value, so there is no worst case.")
    found = headline(bounds, point.rtol, point.extremes and not bounds.has_constants, point.budget)
    if found.is_wide and point.charging == "paper":
        warn(f"{WIDE} A budget above {found.budget} narrows them.")
    bounds = bounds.with_claims(*found.claims, *costs)
    claims = stated.enclosures(bounds, _prove(bounds) if point.verify else None)
    row |= {"horizons": wording.horizons_cell(claims), "scope": wording.game(claims[0].scope)}
    for alpha in (0, 1):
        row[f"lower{alpha}"], row[f"upper{alpha}"] = found.value[alpha]
        row[f"certified_gap{alpha}"] = bounds.gap(alpha)
        intervals = found.worst[alpha], found.greatest_ratio[alpha], found.pbar_error(alpha)
        for name, ends in zip(_EXTREMES, intervals, strict=True):
            if ends is not None:
                row[f"{name}_lower{alpha}"], row[f"{name}_upper{alpha}"] = ends
    return row | {"proved": point.verify}


def _solved(point: SweepPoint) -> Solution:
    try:
        return solve(point.game, point.solver, solver_options=point.solver_options)
    except InvalidGameError as error:
        if point.game.is_plain or isinstance(error, LimitError):
            raise
        advice = 'In a sweep, that is charging="applied", or --saddle.'
        raise InvalidGameError(f"{error} {advice}") from None


def _about_solution(solution: Solution) -> dict[str, Any]:
    row: dict[str, Any] = {str(regime): solution.regime.count(regime) for regime in Regime}
    mixed, x = ~np.isnan(solution.width), solution.game.initial_state()
    width, gap = (v[mixed] if mixed.any() else v for v in (solution.width, solution.gap))
    row.update(
        max_width=float(width.max()), mean_width=float(width.mean()), gap_sum=float(gap.sum())
    )
    return row | {f"pbar{alpha}": float(x @ solution.P[alpha, 0] @ x) for alpha in (0, 1)}


def _prove(bounds: Bounds) -> Report:
    from ..results.verify import verify

    if not (report := verify(bounds)):
        raise FlipDynError(f"not verified: {report.failures[0]}")
    return report
