"""The table of a solution's stages."""

from ...paper.solution import Solution
from .claims import status
from .markup import Words
from .table import ResultTable, figure, words

_HEADINGS = {
    "stage": "k",
    "regime": "regime",
    "eta_defender": "eta_D",
    "eta_adversary": "eta_A",
    "width": "eta gap",
    "width_floor": "floor",
    "gap": "scaled gap",
    "cap_margin": "cap margin",
    "control_margin": "N margin",
    "mixing_margin": "mix margin",
    "regret": "regret",
}
_MEANINGS = {
    "eta_defender": "eta_D, eta_A: the defender's and the adversary's eta.",
    "width_floor": "eta gap: eta_D - eta_A. floor: no pair has a smaller one.",
    "gap": "scaled gap: the eta gap times sqrt(ad), from Corollary 4.",
    "cap_margin": "cap margin: how far eta_D is below its cap (Remark 4).",
    "control_margin": "N margin: the least eigenvalue of N-H'PH (Remark 5).",
    "mixing_margin": "mix margin: how far Delta is above max(a, d) (Remark 6).",
    "regret": "regret: the most that a player gains, per x^2, by changing its gain alone.",
}
_DETAILS = ("gap", "cap_margin", "control_margin", "mixing_margin")
DIGITS = 5


def stage_table(
    solution: Solution, digits: int = DIGITS, *, margins: bool = True, most: int | None = None
) -> ResultTable:
    """With more than `most` stages, the middle ones are left out."""
    columns = solution.stage_table()
    names = [name for name in _HEADINGS if not all(value != value for value in columns[name])]
    names = [name for name in names if margins or name not in _DETAILS]
    notes = [_MEANINGS[name] for name in names if name in _MEANINGS]
    # A floor is a bound, so it must hold as it is printed.
    rows = [
        [figure(columns[n][k], digits, up=False if n == "width_floor" else None) for n in names]
        for k in columns["stage"]
    ]
    for name, mark, stages, meaning in (
        ("width_floor", "*", solution.loose_floors, "more than 1e-6 below the width"),
        ("regime", "?", solution.undecided, "undecided, so a pair may exist"),
    ):
        for k in stages:
            rows[k][names.index(name)] = Words(rows[k][names.index(name)] + mark)
        notes += [f"{mark}: {meaning}, at {len(stages)} stage(s)."] * bool(stages)
    if solution.own_eta:
        notes.append("These pairs are your own, and narrower ones may exist.")
    if most is not None and len(rows) > most:
        rows[most // 2 : -(most // 2)] = [["..."] + [""] * (len(names) - 1)]
    header = words(*map(_HEADINGS.__getitem__, names))
    return ResultTable(
        f"{status()}, the paper's solution by stage", header, rows, words(" ".join(notes))
    )
