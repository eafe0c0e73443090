"""Results for other tools: MATLAB variables, and the stage table as CSV."""

import csv
import io
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._text import CLAIM_DIGITS
from .._types import Array, PathLike
from ..bounds.claims import Claim, Extreme
from ..bounds.defence import Defence
from ..bounds.result import Bounds, defence_keywords
from ..bounds.saddle import Saddle
from ..checker.statements import Claimed, Horizons, LongRun
from ..errors import InvalidInputError
from ..game.policy import Policy, as_policy
from ..paper.solution import Solution
from ..readers.matlab import write_mat
from ..storage.atomic import atomic_write, check_target
from . import stated, wording
from .nodes import control_nodes

FORMULA = re.compile(r"'*(\s*[-+=@]|[\t\r])")


def export_mat(result: Bounds | Policy | Defence, path: PathLike) -> None:
    """Write the game, the gains, and any P̄ and bounds for MATLAB, with time on the last axis.

    Stacks split by α, so that P0(:, :, k + 1) is `P[0, k]`. With fees or noise, a bound is
    x'*upper0(:, :, k)*x + upper_constant0(k). A long-run claim, and the claim of a `Defence` that
    ends at the horizon, have their controller's `nodes`. An export is not a certificate.
    """
    played = result.claim if isinstance(result, Defence) else None
    result = result.result if isinstance(result, Defence) else result
    policy = as_policy(result)
    variables: dict[str, Any] = {"game": policy.game.keywords(), "K": policy.K, "W": policy.W}
    variables["charging"] = policy.charging
    if isinstance(result, Bounds) and result.claims:
        structs = list(map(_claim_struct, result.claims, stated.claims(result)))
        for claim, struct in zip(result.claims, structs, strict=True):
            closing = claim.upper_graph.closing if claim.upper_graph else None
            if closing == "cycle" or (closing == "terminal" and claim is played):
                struct["nodes"] = control_nodes(result, claim)
        variables["claims"] = np.array(structs, object)
    if isinstance(result, Saddle):
        variables |= {"K": result.K, "free": result.free, "steady": int(result.steady)}
        if defence := defence_keywords(result.takeovers, result.loop):
            variables["defence"] = defence
        if result.loop:
            del variables["K"]
    stacks = {}
    if isinstance(result, Bounds):
        stacks = {"lower": result.lower, "upper": result.upper} | _constants(result)
        variables |= {} if result.rate is None else {"rate": result.rate}
        variables["scope"] = wording.game(stated.scope_of(result))
        if rate := stated.long_run(result):
            variables["rate_text"] = " ".join(wording.about_rate(rate, CLAIM_DIGITS))
    if isinstance(policy, Solution):
        stacks["P"], variables["own_eta"] = policy.P, int(policy.own_eta)
        variables |= {"eta": policy.eta, "regime": np.array(list(map(str, policy.regime)), object)}
    variables |= {f"{name}{alpha}": stacks[name][alpha] for name in stacks for alpha in (0, 1)}
    with atomic_write(check_target(path, (".mat",))) as stream:
        write_mat(stream, variables)


def _constants(bounds: Bounds) -> dict[str, Array]:
    names = ("lower_constant", "upper_constant") if bounds.has_constants else ()
    return {name: getattr(bounds, name) for name in names}


def _claim_struct(claim: Claim, statement: Claimed) -> dict[str, Any]:
    struct = {name: getattr(claim, name) for name in ("kind", "x", "lower", "upper")}
    if isinstance(claim, Extreme):
        struct["reference"] = np.eye(len(claim.x)) if claim.reference is None else claim.reference
    if isinstance(statement, LongRun):
        struct |= {name: np.array(ends) for name, ends in _beside(statement).items()}
        struct["horizons"] = wording.LONG_RUN
    else:
        struct["horizons"] = wording.claim_horizons(statement)
    struct["text"] = wording.sentence(statement)
    if claim.horizon:  # the stages that its proof spans
        struct["horizon"] = float(claim.horizon)
    return struct | {"alpha": float(claim.alpha), "k": float(claim.k)}


def _beside(cost: LongRun) -> dict[str, tuple[float, float]]:
    return {name: ends for name in ("baseline", "excess") if (ends := getattr(cost, name))}


def export_csv(result: Bounds | Solution | Defence, path: PathLike) -> None:
    """Write one row for each stage. NaN is an empty cell.

    For a solution that is `Solution.stage_table()`, and for other bounds their values at x0.
    With fees or noise those include the constants, which also have columns of their own. A
    long-run claim adds columns that are the same in every row.
    """
    result = result.result if isinstance(result, Defence) else result
    if isinstance(solution := as_policy(result), Solution):
        return write_csv(solution.stage_table(), path)
    if not isinstance(result, Bounds):
        raise InvalidInputError("only a solution has a stage table. Use export_mat or save.")
    stages = list(range(result.game.horizon + 1))
    columns: dict[str, list[Any]] = {"stage": stages, "charging": [result.charging] * len(stages)}
    for alpha in (0, 1):
        ends = [result.quadratic(result.game.x0, alpha, k=k) for k in stages]
        columns[f"lower{alpha}"], columns[f"upper{alpha}"] = map(list, zip(*ends, strict=True))
    for name, constants in _constants(result).items():
        columns |= {f"{name}{alpha}": constants[alpha].tolist() for alpha in (0, 1)}
    horizons = wording.span(Horizons(stages[-1], stages[-1]))
    about: dict[str, Any] = {"horizons": horizons, "scope": wording.game(stated.scope_of(result))}
    for cost in stated.costs(result):
        for name, pair in {"long_run": cost.ends, **_beside(cost)}.items():
            about[f"{name}_lower{cost.alpha}"], about[f"{name}_upper{cost.alpha}"] = pair
        about[f"long_run_text{cost.alpha}"] = " ".join(wording.about_rate(cost, CLAIM_DIGITS))
    return write_csv(columns | {name: [text] * len(stages) for name, text in about.items()}, path)


def write_csv(columns: Mapping[str, Sequence[Any]], path: PathLike) -> None:
    with atomic_write(check_target(path, (".csv",))) as stream:
        stream.write(csv_text(columns).encode())


def csv_text(columns: Mapping[str, Sequence[Any]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, columns))
    for row in zip(*columns.values(), strict=True):
        writer.writerow(map(_cell, row))
    return text.getvalue()


def _cell(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets an apostrophe first."""
    if isinstance(value, str) and FORMULA.match(value):
        return f"'{value}"
    return "" if isinstance(value, float) and math.isnan(value) else value
