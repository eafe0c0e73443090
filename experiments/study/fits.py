"""How narrow `fit` is at unseen states, on the small built-in games without noise."""

import sys
import time
from collections.abc import Iterator

import numpy as np

import flipdyn_sdp as fd
from flipdyn_sdp.errors import collect_warnings

from ..output import Output, print_targets
from .measures import prove
from .network import directions

SAMPLES, UNSEEN, MOST_STATES = 256, 500, 6


def report(output: Output) -> None:
    found = [measure(name, bounds, alpha) for name, bounds, alpha in _finite_values()]
    median, widest, seconds = np.max(found, axis=0).tolist()
    output.text(
        "fits",
        f"Of {len(found)} fits, the worst has a median width of {100 * median:.2g}%. The widest "
        f"interval is {100 * widest:.2g}%, and the slowest fit takes {seconds:.1f} s.",
    )
    print_targets([("median", 1e-3, median), ("widest", 0.02, widest), ("seconds", 5, seconds)])


def measure(name: str, bounds: fd.Bounds, alpha: int) -> tuple[float, float, float]:
    """The median and the greatest width, and the CPU seconds of `fit`."""
    x = directions(np.random.default_rng(1), SAMPLES + UNSEEN, bounds.game.n)
    start = time.process_time()
    fit = bounds.fit(x[:SAMPLES], alpha)
    seconds = time.process_time() - start
    prove(bounds, [fit])
    lower, upper = fit(x[SAMPLES:])
    median, widest = np.quantile(1 - lower / upper, [0.5, 1])
    print(f"{name}, α = {alpha}: {median:.1e}, {widest:.1e}, {seconds:.1f} s", file=sys.stderr)
    return median, widest, seconds


def _finite_values() -> Iterator[tuple[str, fd.Bounds, int]]:
    for name in fd.EXAMPLES:
        if (game := fd.example(name)).noise.any() or game.n > MOST_STATES:
            continue
        with collect_warnings():
            results = {"paper": fd.certify(fd.solve(game, "eigen")), "saddle": fd.saddle(game)}
        for kind, bounds in results.items():
            for alpha in (0, 1):
                if np.isfinite(bounds.lower[alpha, 0]).all():
                    yield f"{name}, {kind}", bounds, alpha
