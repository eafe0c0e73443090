"""Plants with a fast mode, on which every stage is split."""

import flipdyn_sdp as fd
from flipdyn_sdp._text import interval

from .. import families
from ..output import Output, in_parallel
from .measures import proved_headline


def report(output: Output) -> None:
    games = families.stiff_plants()
    tables = in_parallel(_rows, list(games.values()))
    header = ["plant", "α", "least V/P̄", "greatest V/P̄", "bound gap"]
    rows = [[name, *row] for name, table in zip(games, tables, strict=True) for row in table]
    output.table("stiff", header, rows)


def _rows(game: fd.Game) -> list[list[object]]:
    solution = fd.solve(families.with_margin(game, 4), "eigen")
    if set(solution.regime) != {"split"}:
        raise SystemExit(f"expected split stages only, not {solution.regime_summary()}")
    found = proved_headline(bounds := fd.certify(solution))
    return [
        [
            alpha,
            *(interval(tuple(r[alpha]), 4) for r in (found.least_ratio, found.greatest_ratio)),
            f"{bounds.gap(alpha):.1%}",
        ]
        for alpha in (0, 1)
    ]
