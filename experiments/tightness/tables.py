"""The tables. Each stands alone, so that it can be measured and rewritten without the others."""

import statistics
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import flipdyn_sdp as fd
from flipdyn_sdp.errors import collect_warnings

from ..processes import cpu_seconds, flipdyn
from .games import Plants, variants
from .widths import Measured, values, worst_cases

FINE, COARSE = 1e-6, 1e-4  # the widths that are asked for
_SUMMARY = ["asked", "reached", "median", "widest", "seconds"]

_STIFF, _SMALL = ("j100-engine", "b767-flutter"), 12
_WEIGHTED_TARGETS = {"AC1": 1e-3, "HE3": 1e-3, "NN5": 1e-3, "REA1": 0.05, "WEC1": 0.05}
_LARGE_TARGETS = {"building": COARSE, "heat": COARSE}
_VARIANT_TARGETS = {
    "unrelated price matrices": 0.06,
    "fees beside the prices": 1e-3,
    "fees alone": 0.1,
    "noise": 0.02,
    "noise, with fees alone": 0.1,
}


@dataclass
class Table:
    header: list[str]
    rows: list[list[Any]] = field(default_factory=list)
    targets: list[tuple[str, float, float]] = field(default_factory=list)


def saddle_values(plants: Plants) -> Table:
    table = Table(["game", "n", "free, α=0", "free, α=1", "LQR, α=0", "LQR, α=1", "seconds"])
    finite: list[Measured] = []
    for name, game in plants.standard.items():
        free = _saddle(game)
        given = _saddle(game, fd.lqr_policy(free, riccati=True).K)
        found = values(name, free, FINE) + values(name, given, FINE)
        table.rows.append([name, game.n, *found, _slowest(found)])
        finite += [each for each in found if not each.is_infinite]
    small = [each.seconds for each in finite if plants.standard[each.plant].n <= _SMALL]
    wide = sum(each.width > FINE for each in finite)
    table.targets = [
        (f"share wider than {FINE:g}: {wide} of {len(finite)}", 0.15, wide / len(finite)),
        ("widest but for the stiff two", 1e-5, _widest(m for m in finite if m.plant not in _STIFF)),
        *(
            (f"widest, {name}", 0.005, _widest(m for m in finite if m.plant == name))
            for name in _STIFF
            if name in plants.standard
        ),
        (f"most seconds, n ≤ {_SMALL} (median {statistics.median(small):.2f})", 2, max(small)),
    ]
    return table


def output_weighted(plants: Plants) -> Table:
    table = Table(["game", "n", "width", "seconds"])
    for path in plants.files("output-weighted"):
        name, game = path.stem, fd.load_game(path)
        (found,) = values(name, _saddle(game), FINE, alphas=[0])
        table.rows.append([name, game.n, found, _slowest([found])])
        if name in _WEIGHTED_TARGETS:
            table.targets.append((f"width, {name}", _WEIGHTED_TARGETS[name], found.width))
    return table


def other_claims(plants: Plants) -> Table:
    found: dict[tuple[str, float], list[Measured]] = defaultdict(list)
    for name, game in plants.standard.items():
        bounds = _certified(game)
        found["paper's gains: value", FINE] += values(name, bounds, FINE)
        found["paper's gains: worst case", COARSE] += worst_cases(name, bounds, COARSE)
        found["saddle: worst case", COARSE] += worst_cases(name, _saddle(game), COARSE)
    rows = [[claim, *summary(each, rtol)] for (claim, rtol), each in found.items()]
    return Table(["claim", *_SUMMARY], rows)


def large(plants: Plants) -> Table:
    table = Table(["game", "n", "worst case", "seconds"])
    for path in plants.files("large"):
        name, game = path.stem, fd.load_game(path)
        found = worst_cases(name, _certified(game), COARSE)
        table.rows.append([name, game.n, f"{_widest(found):.1e}", _slowest(found)])
        if name in _LARGE_TARGETS:
            table.targets.append((f"worst case, {name}", _LARGE_TARGETS[name], _widest(found)))
    return table


def large_commands(plants: Plants) -> Table:
    table = Table(["game", "`flipdyn solve`", "`flipdyn saddle`"])
    for path in plants.files("large"):
        times = {word: cpu_seconds(flipdyn(word, str(path))) for word in ("solve", "saddle")}
        table.rows.append([path.stem, *(f"{seconds:.0f}" for seconds in times.values())])
        table.targets += [(f"seconds, {word} {path.stem}", 60, s) for word, s in times.items()]
    return table


def prices_and_noise(plants: Plants) -> Table:
    found: dict[str, list[Measured]] = defaultdict(list)
    for name, game in plants.standard.items():
        for kind, variant in variants(game).items():
            found[kind] += values(name, _saddle(variant), COARSE)
    table = Table(["variant", *_SUMMARY])
    for kind, each in found.items():
        table.rows.append([kind, *summary(each, COARSE)])
        table.targets.append((f"widest, {kind}", _VARIANT_TARGETS[kind], _widest(each)))
    return table


def summary(found: list[Measured], rtol: float) -> list[str]:
    """The cells under `_SUMMARY`. A value that is proved infinite does not count."""
    finite = [each for each in found if not each.is_infinite]
    widest = max(finite, key=lambda each: each.width)
    return [
        f"{rtol:.0e}",
        f"{sum(each.width <= rtol for each in finite)}/{len(finite)}",
        f"{statistics.median(each.width for each in finite):.1e}",
        f"{widest} ({widest.plant})" if widest.width > rtol else str(widest),
        _slowest(finite),
    ]


def _widest(found: Iterable[Measured]) -> float:
    return max(each.width for each in found if not each.is_infinite)


def _slowest(found: list[Measured]) -> str:
    return f"{max(each.seconds for each in found):.1f}"


def _saddle(game: fd.Game, K: Any = None) -> fd.Saddle:
    with collect_warnings():
        return fd.saddle(game, K)


def _certified(game: fd.Game) -> fd.Bounds:
    with collect_warnings():
        return fd.certify(fd.solve(game, "eigen"))


TABLES: dict[str, Callable[[Plants], Table]] = {
    "saddle": saddle_values,
    "output-weighted": output_weighted,
    "prices": prices_and_noise,
    "claims": other_claims,
    "large": large,
    "commands": large_commands,
}
