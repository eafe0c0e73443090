"""How much tighter the SDP's bounds are at their aim than the closed forms, and at what price."""

import itertools
import time
from functools import partial

import numpy as np

import flipdyn_sdp as fd
from flipdyn_sdp.errors import collect_warnings

from .. import families
from ..output import Output, in_parallel

SEEDS, SIZES, HORIZON = range(3), (2, 10), 20
_CONDITIONS = (1.2, 5)
_METHODS = ("lines", "envelope", "sdp")


def report(output: Output) -> None:
    rows = []
    for condition, aim, n in itertools.product(_CONDITIONS, ("I", "state"), SIZES):
        found = np.array(in_parallel(partial(_measure, n, condition, aim), SEEDS))
        widths, seconds = np.median(found, axis=0).T
        gain = (1 - found[:, 2, 0] / found[:, 1, 0]).max()
        cells = [f"{width:.1e}" for width in widths]
        rows.append([condition, aim, n, *cells, f"{gain:.0%}", f"{seconds[2] / seconds[1]:.0f}"])
    output.table("sdp", ["cond E", "aim", "n", *_METHODS, "best gain", "price"], rows)


def _measure(n: int, condition: float, aim: str, seed: int) -> list[tuple[float, float]]:
    """For each method, the proved bounds' relative width at the aim, and the CPU seconds."""
    fd.lmi.installed_solvers()  # so that the import of CVXPY is not timed
    game = families.with_margin(families.conditioned(n, condition, HORIZON, seed), 4)
    solution, moment = fd.solve(game, "eigen"), np.eye(n) if aim == "I" else np.ones((n, n))
    found = []
    for method in _METHODS:
        began = time.process_time()
        with collect_warnings():
            bounds = fd.certify(solution, method, moment)
        seconds = time.process_time() - began
        if not (verdict := fd.verify(bounds)):
            raise SystemExit(str(verdict))
        lower, upper = ((X[:, 0] * moment).sum(axis=(1, 2)) for X in (bounds.lower, bounds.upper))
        found.append((float((1 - lower / upper).mean()), seconds))
    return found
