"""A sweep's table, with each bound rounded in its own safe direction."""

from collections import Counter
from collections.abc import Collection, Sequence
from typing import Any

from ...errors import InvalidInputError
from ...results import wording
from ...sweeps.point import COST_COLUMNS, PBAR_ERRORS, RATE, THRESHOLD_COLUMNS, WIDE
from ...sweeps.table import SweepTable
from .markup import Words
from .table import NOTHING, ResultTable, figure, words
from .thresholds import MEANINGS

_DEFAULT = ("lower0", "upper0", "lower1", "upper1")
_HEADINGS = {
    "N_star": "N*",
    "G1_star": "G1*",
    "max_width": "greatest eta gap",
    "mean_width": "mean eta gap",
    "rate_upper": "cost per stage, upper",
    "gap_sum": "summed eta gap",
    "adversary_takes": "adversary takes",
    "defender_takes": "defender takes",
}
for _alpha in (0, 1):
    _HEADINGS[f"pbar{_alpha}"] = f"P-bar for V{_alpha}"
    _HEADINGS[f"certified_gap{_alpha}"] = f"bound gap of V{_alpha}"
    for _end in ("lower", "upper"):
        _HEADINGS[f"{_end}{_alpha}"] = f"V{_alpha}, {_end}"
        _HEADINGS[f"worst_{_end}{_alpha}"] = f"worst V{_alpha}, {_end}"
        _HEADINGS[f"pbar_ratio_{_end}{_alpha}"] = f"V{_alpha} / P-bar, {_end}"
        _HEADINGS[f"pbar_error_{_end}{_alpha}"] = f"P-bar{_alpha} error, {_end}"
for _end in ("lower", "upper"):
    _HEADINGS |= {f"long_run_{_end}": f"cost, {_end}", f"baseline_{_end}": f"baseline, {_end}"}
    _HEADINGS[f"excess_{_end}"] = f"attack, {_end}"
_MOST_SCOPES = 2  # that are all written out
_SHORT_CELL = 24  # characters
_PARAMETER_DIGITS = 6  # or more, if two values would look the same


def check_columns(columns: Sequence[str], known: Collection[str]) -> None:
    if unknown := [name for name in columns if name not in known]:
        raise InvalidInputError(f"no column {unknown[0]!r}. Choose from {', '.join(known)}.")


def sweep_table(
    table: SweepTable, digits: int, columns: Sequence[str] | None = None, most: int | None = None
) -> ResultTable:
    """The parameters and these columns. With more than `most` rows, the middle is left out."""
    data, count = table.columns, len(table)
    names = [columns] if isinstance(columns, str) else list(columns or ())
    check_columns(names, data)
    names = [name for name in names or _default_columns(table) if name not in table.axes]
    # Without fees and noise the cost per stage is 0, which says nothing.
    only_costs = bool(names) and set(names) <= set(COST_COLUMNS)
    names += [RATE] * (not (columns or only_costs) and any(rate > 0 for rate in data.get(RATE, ())))
    solved = [i for i, state in enumerate(data["status"]) if state == "ok"]
    passed = {bool(data["proved"][i]) if "proved" in data else False for i in solved}
    names = ["status"] * (len(solved) < count) + names + ["proved"] * (len(passed) > 1)
    # A steady row need not be about the game's own horizon, even where that is a parameter.
    counted = len(table.distinct("horizons"))
    is_needed = counted > 0 if RATE in data else counted > 1 and "horizon" not in table.axes
    names = list(dict.fromkeys(names + ["horizons"] * (is_needed and not only_costs)))
    ends = count if most is None or count <= most else most // 2
    shown = sorted({*range(ends), *range(count - ends, count)})
    labels = {name: _parameter_cells(values) for name, values in table.axes.items()}
    rows = [
        [labels[name][data[name][i]] for name in table.axes]
        + [_cell(name, data[name][i], digits) for name in names]
        for i in shown
    ]
    if len(shown) < count:
        rows.insert(ends, ["..."] + [""] * (len(rows[0]) - 1))
    header = [*table.axes, *(Words(_HEADINGS[n]) if n in _HEADINGS else n for n in names)]
    notes = [*_notes(table, names), _verdict(passed)]
    if any(isinstance(v, float) and float(c) != v for n in labels for v, c in labels[n].items()):
        notes.insert(-1, "The parameters are rounded here; the figures are for their exact values.")
    rules = set(data.get("charging", ()))
    game = {"paper": " of the paper's game", "applied": " against any attacker"}
    about = game.get(rules.pop(), "") if len(rules) == 1 else ""
    return ResultTable(f"A sweep{about}, over {', '.join(table.axes)}", header, rows, notes)


def _default_columns(table: SweepTable) -> list[str]:
    """The saddle game has no P̄, so its sweep leaves those columns empty."""
    if set(COST_COLUMNS) <= table.columns.keys():
        return list(COST_COLUMNS)
    errors = () if "applied" in table.columns.get("charging", ()) else PBAR_ERRORS
    return [name for name in (*_DEFAULT, *errors, *THRESHOLD_COLUMNS) if name in table.columns]


def _rounds_up(column: str) -> bool | None:
    """None for a column that bounds nothing."""
    if "lower" in column or "floor" in column:
        return False
    return True if "upper" in column or "certified_gap" in column else None


def _cell(column: str, value: Any, digits: int) -> str:
    if column in ("status", "proved"):
        return {True: "yes", False: "no"}.get(value) or str(value).replace("_", " ")
    if column == "horizons" and isinstance(value, str):
        # A loaded table may say anything here, and only what is short fits unbroken.
        return value if len(value) > _SHORT_CELL else Words(value or NOTHING)
    # A threshold bounds nothing, but just below it the game fails.
    return figure(value, digits, up=column in THRESHOLD_COLUMNS or _rounds_up(column))


def _parameter_cells(values: Sequence[Any]) -> dict[Any, str]:
    for digits in range(_PARAMETER_DIGITS, 18):
        cells = {value: figure(value, digits) for value in values}
        if len(set(cells.values())) == len(cells):
            break
    return cells


def _notes(table: SweepTable, names: Sequence[str]) -> list[str]:
    counts = Counter(str(state).replace("_", " ") for state in table.columns["status"])
    notes = [f"{len(table)} points: {', '.join(f'{n} {state}' for state, n in counts.items())}."]
    names, costs = [n for n in names if n not in COST_COLUMNS], set(names) & set(COST_COLUMNS)
    if any(_rounds_up(name) is not None for name in names):
        notes += words(
            "V0 and V1 are the values when the defender or the adversary holds first, at x0 or "
            "over all states. Lower bounds are rounded down, and upper bounds up."
            if any("_" in n for n in names if n != RATE and _rounds_up(n) is not None)
            else "V0 and V1 are the values at x0 when the defender or the adversary holds first. "
            "Lower bounds are rounded down, and upper bounds up."
        )
    elif costs:
        notes += words("Lower bounds are rounded down, and upper bounds up.")
    if any(name.startswith("pbar_error") for name in names):
        notes += words("The P-bar error is the greatest |ratio - 1| of the value to P-bar's.")
    notes += scope_notes(table, [*names, *costs])
    if wide := sum(WIDE in str(message) for message in table.columns.get("message", ())):
        notes.append(f"At {wide} point(s), {WIDE}")
    return notes


def scope_notes(table: SweepTable, shown: Collection[str]) -> list[str]:
    """What the rows are about, beyond what the columns that are `shown` say."""
    horizons, notes = table.distinct("horizons"), []
    if len(scopes := table.distinct("scope")) == 1:
        notes.append(f"Scope: {scopes[0]}.")
    elif len(scopes) > _MOST_SCOPES:
        notes.append(f"Scope of the first row that is ok: {scopes[0]}.")
        notes.append("Other rows differ in theirs, which the sweep's column scope gives.")
    elif scopes:
        notes += [f"Scope of some rows: {scope}." for scope in scopes]
    has_costs = any(name in shown for name in COST_COLUMNS)
    is_timeless = has_costs and not any(name.endswith(("0", "1")) for name in shown)
    if len(horizons) == 1 and "horizons" not in shown and not is_timeless:
        notes.append(f"Horizons: {horizons[0]}.")
    elif RATE in table.columns and not horizons:
        notes.append(
            "These steady rows do not say their horizons. Some may be the unending game's."
        )
    if searched := [name for name in THRESHOLD_COLUMNS if name in shown and name not in table.axes]:
        meanings = (f"{_HEADINGS[n]} is {MEANINGS[n.removesuffix('_star')]}." for n in searched)
        notes += [*meanings, "A threshold is a multiple of I, and is computed, not proved."]
        if any(cell != cell for name in searched for cell in table.columns[name]):
            notes.append("Where none was found, the sweep's message says why.")
    if has_costs:
        notes += ["The costs are per stage in the long run, with the defender holding first."]
        notes += [wording.ABOUT_COSTS, wording.RATE_READING]
    elif RATE in shown and any(rate > 0 for rate in table.columns.get(RATE, ())):
        notes += ["The cost per stage is for the defender holding first.", wording.RATE_READING]
    return words(*notes)


def _verdict(passed: set[bool]) -> str:
    """A table holds no certificates, so it can only repeat what the sweep recorded."""
    if True not in passed:
        return "Not verified: nothing here is proved."
    rows = "the rows marked so" if False in passed else "every row that is ok"
    return (
        f"When the sweep ran, the checker proved the lower and upper bounds of {rows}. "
        "Any other figure is computed only."
    )
