"""What `flipdyn solve` says: the value first, then what was proved, then the stages."""

from __future__ import annotations

import textwrap
from typing import Any

import numpy as np

import flipdyn_sdp as fd

from . import display

_ENDS = 12  # rows shown at each end of a long stage table
_HEADINGS = {
    "stage": "k",
    "regime": "regime",
    "eta_defender": "u",
    "eta_adversary": "o",
    "width": "width",
    "width_floor": "floor",
    "gap": "gap",
    "cap_margin": "cap-u",
    "control_margin": "N-H'PH",
    "mixing_margin": "mixing",
    "regret": "regret",
}
_LEGEND = (
    "u, o: the defender's and the adversary's eta. floor: no pair is narrower. gap: "
    "(u - o) sqrt(ad), of Corollary 4. Margins: cap-u (Remark 4), N-H'PH (Remark 5), and mixing, "
    "the least eigenvalue of Delta less max(a, d) (Remark 6)."
)


def figures(
    solution: fd.Solution, bounds: fd.Bounds | None, report: fd.Report | None, rtol: float
) -> dict[str, Any]:
    """The headline figures. Each list is indexed by α."""
    x = solution.game.initial_state()
    result: dict[str, Any] = {"x0": x}
    if bounds is not None:
        result["value"] = [bounds.at(x, alpha, rtol) for alpha in (0, 1)]
        result["certified"] = [bounds.quadratic(x, alpha) for alpha in (0, 1)]
        result["worst_gap"] = [bounds.gap(alpha) for alpha in (0, 1)]
    with np.errstate(all="ignore"):
        result["pbar"] = (solution.P[:, 0] @ x @ x).tolist()
    if not np.isfinite(result["pbar"]).all():
        raise fd.NumericalError("the value at x0 overflows. Scale x0 down.")
    result["pbar_is_lower_bound"] = solution.is_lower_bound()
    result["verified"] = None if report is None else report.ok
    if report is not None:
        result |= {name: getattr(report, name) for name in ("proved", "not_proved", "failures")}
    return result


def text(solution: fd.Solution, figures: dict[str, Any], report: fd.Report | None) -> str:
    game = solution.game
    columns: dict[str, Any] = {"first holder": display.HOLDERS}
    if "value" in figures:
        columns["value (computed)"] = map(display.interval, figures["value"])
        status = "proved" if report else "not proved"
        columns[f"bounds ({status})"] = map(display.interval, figures["certified"])
        gaps = (display.rounded(100 * gap, up=True, digits=3) for gap in figures["worst_gap"])
        columns["worst gap"] = (f"{gap}%" for gap in gaps)
    columns["P-bar"] = figures["pbar"]
    notes = [_about_p_bar(solution)]
    if "value" in figures:
        notes.insert(0, "The worst gap is (upper - lower) / upper over all directions of x.")
    return "\n".join(
        [
            f"Value at x0 = {display.vector(figures['x0'])}, with both players' gains fixed:",
            display.table([list(columns), *zip(*columns.values(), strict=True)], "  "),
            _wrap(" ".join(notes)),
            "",
            "Not verified: nothing here is proved." if report is None else str(report),
            "",
            f"n = {game.n}, L = {game.horizon}; stages: {solution.regime_summary()}.",
        ]
    )


def stage_table(solution: fd.Solution, whole: bool) -> str:
    table = solution.stage_table()
    names = [name for name in _HEADINGS if not all(value != value for value in table[name])]
    rows: list[Any] = list(zip(*(table[name] for name in names), strict=True))
    rows = [[f"{v:.5g}" if isinstance(v, float) and v == v else v for v in row] for row in rows]
    legend = _LEGEND
    if "regret" in names:
        legend += " regret: the most that a player gains, per x^2, by changing its gain alone."
    if len(rows) > 5 * _ENDS and not whole:
        rows[_ENDS:-_ENDS] = [["..."] + [""] * (len(names) - 1)]
        legend += " --all-stages prints every row."
    return display.table([[_HEADINGS[name] for name in names], *rows]) + "\n" + _wrap(legend)


def _about_p_bar(solution: fd.Solution) -> str:
    if solution.game.n == 1:
        regret = solution.regret.max()
        if regret <= 1e-9 * np.abs(solution.P).max():
            return "For a scalar plant P-bar is the value."
        return (
            "For a scalar plant P-bar is the value. These gains are not an equilibrium: by "
            f"changing its own at one stage, a player gains up to {regret:.3g} x^2 (the regret)."
        )
    if solution.is_lower_bound():
        return "P-bar is the paper's approximation: a lower bound here, and never an upper one."
    return (
        "P-bar is NOT a bound here: at a split stage no one regime holds for every state, and the "
        "paper's recursion has no answer. The certified bounds hold in every regime."
    )


def _wrap(paragraph: str) -> str:
    return textwrap.fill(paragraph, 96, break_on_hyphens=False)
