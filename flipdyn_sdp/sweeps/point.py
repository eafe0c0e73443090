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
from ..bounds.result import Bounds
from ..bounds.saddle import saddle
from ..errors import (
    FlipDynError,
    IllPosedError,
    InvalidGameError,
    LimitError,
    collect_warnings,
    warn,
)
from ..game.game import Game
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
SCOPE_COLUMNS = ("horizons", "scope")  # what a row's intervals are about, in words
PBAR_ERRORS = ("pbar_error_upper0", "pbar_error_upper1")  # one alone can hide a far greater one
_SEARCHES = {"N_star": min_control_cost, "G1_star": min_state_cost}
THRESHOLD_COLUMNS = tuple(_SEARCHES)
NUMERIC_COLUMNS = (*FIGURES, *EXTREME_COLUMNS, RATE, *THRESHOLD_COLUMNS)


def column_names(extremes: bool, steady: bool, thresholds: bool = False) -> tuple[str, ...]:
    optional = EXTREME_COLUMNS * bool(extremes) + (RATE,) * bool(steady)
    return COLUMNS + optional + THRESHOLD_COLUMNS * bool(thresholds) + SCOPE_COLUMNS


@dataclass(frozen=True, eq=False, repr=False)
class SweepPoint:
    game: Game
    solver: str
    rtol: float
    verify: bool
    extremes: bool = False
    charging: str = "paper"
    K: Array | None = None
    steady: bool = False
    budget: int | None = None
    solver_options: Mapping[str, Any] = field(default_factory=dict)
    thresholds: bool = False

    def key(self) -> str:
        """A digest of all that the row depends on. Checkpoints hold it, so it must not change."""
        digest = hashlib.sha256(f"{self.solver} {self.rtol!r} {self.verify}".encode())
        for name, value in sorted(self.game.keywords().items()):
            if name != "sampling_time":
                array = np.asarray(value, dtype="<f8")
                digest.update(f"{name}{array.shape}".encode() + array.tobytes())
        # Each of these counts only where it is set, so that format 1's keys stand.
        settings = ["extremes"] * self.extremes + [self.charging] * (self.charging != "paper")
        settings += ["steady"] * self.steady + [f"budget {self.budget}"] * bool(self.budget)
        settings += [f"{name}={value!r}" for name, value in sorted(self.solver_options.items())]
        settings += ["thresholds"] * self.thresholds
        digest.update(" ".join(settings).encode())
        if self.K is not None:
            digest.update(f"K{self.K.shape}".encode() + self.K.astype("<f8").tobytes())
        if self.verify and (plant := self.game.plant) is not None:  # the checker then proves more
            for part in (
                plant.A,
                plant.B,
                plant.H,
                plant.dt,
                () if plant.mass is None else plant.mass,
            ):
                digest.update(np.asarray(part, dtype="<f8").tobytes())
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
    game, row = point.game, {}
    if point.charging == "paper":
        solution = _solved(point)
        bounds, row = certify(solution), _about_solution(solution)
    else:
        bounds = saddle(game, point.K, steady=point.steady)
        row = {RATE: bounds.rate} if point.steady else {}
    if point.extremes and game.extras:
        warn("With a fee or noise V/x'x has no greatest value, so there is no worst case.")
    found = headline(bounds, point.rtol, point.extremes and not game.extras, point.budget)
    if found.is_wide and point.charging == "paper":
        warn(f"{WIDE} A budget above {found.budget} narrows them.")
    bounds = bounds.with_claims(*found.claims)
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
