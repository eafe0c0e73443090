"""The tables. Each stands alone, so that it can be measured and rewritten without the others."""

import statistics
import time
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, NamedTuple

import flipdyn_sdp as fd
from flipdyn_sdp._text import interval
from flipdyn_sdp.bounds.settings import KNOWN_LAW_RTOL
from flipdyn_sdp.errors import collect_warnings

from ..processes import cpu_seconds, flipdyn
from .defences import Case, cases
from .games import Plants, variants
from .widths import Measured, require_verified, show_progress, values, worst_cases

FINE, COARSE = 1e-6, 1e-4  # the widths that are asked for
_SUMMARY = ["asked", "reached", "median", "widest", "seconds"]

_STIFF, _SMALL = ("j100-engine", "b767-flutter"), 12
_WEIGHTED_TARGETS = {"AC1": 1e-3, "HE3": 1e-3, "NN5": 1e-3, "REA1": 0.05, "WEC1": 0.05}
_LARGE_TARGETS = {"building": COARSE, "heat": COARSE}


class Variant(NamedTuple):
    """A row of the table `prices`, and its targets."""

    label: str
    widest: float | None = None
    median: float | None = None
    missed: float | None = None  # the share that is wider than was asked
    rtol: float | None = COARSE  # None leaves it to `at`
    takeovers: Any = None


VARIANTS = {
    "matrices": Variant("unrelated price matrices", 0.06),
    "fees": Variant("fees beside the prices", 1e-3),
    "fees-alone": Variant("fees alone", 0.1),
    "noise": Variant("noise", 0.02),
    "noise-fees": Variant("noise, with fees alone", 0.1),
    "gaussian": Variant("Gaussian noise, with fees alone", 0.05, median=0.005, rtol=None),
    "clock": Variant("a clock, with no fee or noise", missed=0.1, takeovers=fd.RandomClock(0.3)),
}


@dataclass
class Table:
    header: list[str]
    rows: list[list[Any]] = field(default_factory=list)
    targets: list[tuple[str, float, float]] = field(default_factory=list)

    def aim(self, measure: str, limit: float | None, value: float) -> None:
        if limit is not None:
            self.targets.append((measure, limit, value))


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
        for word, limit in (("solve", 60), ("saddle", 30)):
            table.aim(f"seconds, {word} {path.stem}", limit, times[word])
    return table


def prices_and_noise(plants: Plants, keys: Iterable[str] = VARIANTS) -> Table:
    table = Table(["variant", *_SUMMARY])
    for key in keys:
        variant, found = VARIANTS[key], []
        for name, game in plants.standard.items():
            bounds = _saddle(variants(game)[key], takeovers=variant.takeovers)
            found += values(name, bounds, variant.rtol)
        asked = variant.rtol or KNOWN_LAW_RTOL
        table.rows.append([variant.label, *summary(found, asked)])
        widths = [each.width for each in found if not each.is_infinite]
        table.aim(f"widest, {key}", variant.widest, max(widths))
        table.aim(f"median, {key}", variant.median, statistics.median(widths))
        missed = statistics.fmean(width > asked for width in widths)
        table.aim(f"share wider than {asked:g}, {key}", variant.missed, missed)
    return table


def deployed(plants: Plants) -> Table:
    table = Table(["plant", "defence", "figure", "interval", "width", "seconds"])
    for case in cases(plants):
        add_case(table, case)
    return table


def add_case(table: Table, case: Case) -> None:
    """Its seconds are those of `saddle`, the claim and `verify` together."""
    start, name = time.process_time(), f"{case.plant}, {case.defence}, {case.figure}"
    with collect_warnings():
        claim = case.claim(result := case.saddle())
    require_verified(name, result.with_claims(claim))
    found = Measured(name, claim.lower, claim.upper, time.process_time() - start)
    show_progress(name, [found])
    figures = [(case.figure, found, case.width)]
    if case.excess:
        figures.append(
            ("the attack's part", Measured(name, *claim.excess, found.seconds), case.excess)
        )
    for figure, each, limit in figures:
        cells = [interval((each.lower, each.upper), 4), f"{each.width:.2%}", _slowest([each])]
        table.rows.append([case.plant, case.defence, figure, *cells])
        table.aim(f"width, {case.plant}, {case.defence}, {figure}", limit, each.width)
    table.aim(f"upper end, {name}", case.upper, found.upper)
    table.aim(f"seconds, {name}", case.seconds, found.seconds)
    if case.computed:
        computed, rounding = (
            float(case.computed),
            10 ** Decimal(case.computed).as_tuple().exponent / 2,
        )
        outside = max(found.lower - computed, computed - found.upper, 0.0)
        table.aim(f"distance from {case.computed}, {name}", rounding, outside)


def summary(found: list[Measured], rtol: float) -> list[str]:
    """The cells under `_SUMMARY`. A value that is proved infinite does not count."""
    finite = [each for each in found if not each.is_infinite]
    widest = max(finite, key=lambda each: each.width)
    return [
        f"{rtol:.1e}".replace(".0e", "e"),
        f"{sum(each.width <= rtol for each in finite)}/{len(finite)}",
        f"{statistics.median(each.width for each in finite):.1e}",
        f"{widest} ({widest.plant})" if widest.width > rtol else str(widest),
        _slowest(finite),
    ]


def _widest(found: Iterable[Measured]) -> float:
    return max(each.width for each in found if not each.is_infinite)


def _slowest(found: list[Measured]) -> str:
    return f"{max(each.seconds for each in found):.1f}"


def _saddle(game: fd.Game, K: Any = None, takeovers: Any = None) -> fd.Saddle:
    with collect_warnings():
        return fd.saddle(game, K, takeovers=takeovers)


def _certified(game: fd.Game) -> fd.Bounds:
    with collect_warnings():
        return fd.certify(fd.solve(game, "eigen"))


TABLES: dict[str, Callable[[Plants], Table]] = {
    "saddle": saddle_values,
    "output-weighted": output_weighted,
    "prices": prices_and_noise,
    "defences": deployed,
    "claims": other_claims,
    "large": large,
    "commands": large_commands,
}
