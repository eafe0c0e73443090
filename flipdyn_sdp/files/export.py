"""Results for other tools: MATLAB variables, and the stage table as CSV."""

import csv
import io
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._types import PathLike
from ..bounds.result import Bounds
from ..errors import InvalidInputError
from ..model.policy import Policy, as_policy
from ..solution.result import Solution
from .atomic import atomic_write, check_target
from .matlab import write_mat


def export_mat(result: Bounds | Policy, path: PathLike) -> None:
    """Write the game, the gains, and any P̄ and bounds for MATLAB, with time on the last axis.

    Stacks split by α, so that P0(:, :, k + 1) is `P[0, k]`. An export is not a certificate.
    """
    policy = as_policy(result)
    variables: dict[str, Any] = {"game": policy.game.keywords(), "K": policy.K, "W": policy.W}
    stacks = {"lower": result.lower, "upper": result.upper} if isinstance(result, Bounds) else {}
    if isinstance(policy, Solution):
        stacks["P"] = policy.P
        variables |= {"eta": policy.eta, "regime": np.array(list(map(str, policy.regime)), object)}
    variables |= {f"{name}{alpha}": stacks[name][alpha] for name in stacks for alpha in (0, 1)}
    with atomic_write(check_target(path, (".mat",))) as stream:
        write_mat(stream, variables)


def export_csv(result: Bounds | Solution, path: PathLike) -> None:
    """Write `Solution.stage_table()`, one row for each stage. NaN is an empty cell."""
    solution = as_policy(result)
    if not isinstance(solution, Solution):
        raise InvalidInputError("only a solution has a stage table. Use export_mat or save.")
    write_csv(solution.stage_table(), path)


def write_csv(columns: Mapping[str, Sequence[Any]], path: PathLike) -> None:
    with atomic_write(check_target(path, (".csv",))) as stream:
        stream.write(csv_text(columns).encode())


def csv_text(columns: Mapping[str, Sequence[Any]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    for row in zip(*columns.values(), strict=True):
        writer.writerow("" if isinstance(v, float) and math.isnan(v) else v for v in row)
    return text.getvalue()
