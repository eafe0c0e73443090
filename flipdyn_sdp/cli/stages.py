"""The table of a solution's stages."""

from __future__ import annotations

from typing import Any

import flipdyn_sdp as fd

from . import display

_ENDS = 12  # rows shown at each end of a long table
_HEADINGS = {
    "stage": "k",
    "regime": "regime",
    "eta_defender": "eta_D",
    "eta_adversary": "eta_A",
    "width": "width",
    "width_floor": "floor",
    "gap": "eta gap",
    "cap_margin": "cap",
    "control_margin": "N-H'PH",
    "mixing_margin": "mixing",
    "regret": "regret",
}
_LEGEND = (
    "eta_D, eta_A: the defender's and the adversary's eta. floor: no pair is narrower. eta gap: "
    "the width times sqrt(ad), from Corollary 4. The rest are margins: to eta's cap (Remark 4), to "
    "an ill-posed stage (Remark 5), and of Delta over max(a, d) (Remark 6)."
)


def table(solution: fd.Solution, whole: bool) -> str:
    columns, legend = solution.stage_table(), _LEGEND
    names = [name for name in _HEADINGS if not all(value != value for value in columns[name])]
    rows = [[_cell(name, columns[name][k]) for name in names] for k in columns["stage"]]
    if solution.own_eta:
        legend += " These pairs are your own, and narrower ones may exist."
    if "regret" in names:
        legend += " regret: the most that a player gains, per x^2, by changing its gain alone."
    for k in solution.loose_floors:
        rows[k][names.index("width_floor")] += "*"
    if solution.loose_floors:
        legend += f" *: more than 1e-6 below the width, at {len(solution.loose_floors)} stage(s)."
    for k in solution.undecided:
        rows[k][1] += "?"
    if solution.undecided:
        legend += f" ?: undecided, so a pair may exist, at {len(solution.undecided)} stage(s)."
    if len(rows) > 5 * _ENDS and not whole:
        rows[_ENDS:-_ENDS] = [["..."] + [""] * (len(names) - 1)]
        legend += " --all-stages prints every row."
    return display.table([[_HEADINGS[name] for name in names], *rows]) + "\n" + display.wrap(legend)


def _cell(name: str, value: Any) -> Any:
    if not isinstance(value, float) or value != value:
        return value
    # A floor is a proved bound, so it must hold as it is printed.
    return display.rounded(value, up=False, digits=5) if name == "width_floor" else f"{value:.5g}"
