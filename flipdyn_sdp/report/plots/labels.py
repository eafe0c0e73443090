"""A sweep's parameters and columns, in words and symbols."""

import re
from collections.abc import Sequence
from typing import Any

from ...paper.regimes import Regime
from .style import number

_PARAMETERS = {
    "E": "plant matrix $E$",
    "B": "defender's input matrix $B$",
    "H": "adversary's input matrix $H$",
    "G0": "state cost under the defender $G^0$",
    "G1": "state cost under the adversary $G^1$",
    "G0_final": "terminal cost under the defender $G^0_L$",
    "G1_final": "terminal cost under the adversary $G^1_L$",
    "M": "defender's control cost $M$",
    "N": "adversary's control cost $N$",
    "a": "adversary's takeover cost $a$",
    "d": "defender's takeover cost $d$",
    "a_fee": "adversary's fee $a_\\mathrm{fee}$",
    "d_fee": "defender's fee $d_\\mathrm{fee}$",
    "noise": "covariance of the noise $\\Xi$",
    "noise_intensity": "intensity of the noise $Q$",
    "horizon": "number of stages $L$",
    "x0": "initial state $x_0$",
    "a_success": "adversary's chance of success $p_a$",
    "d_success": "defender's chance of success $p_d$",
    "takeovers.chance": "clock's chance of an attempt $\\beta$",
    "takeovers.period": "timer's period $T$",
    "takeovers.delta": "rule's threshold $\\delta$",
    "dt": "sampling time $\\Delta t$",
}
_COLUMNS = {
    "N_star": "least well-posed $N^*$\n(computed, not proved)",
    "G1_star": "least $G^{1*}$ for mixed play\n(computed, not proved)",
    "max_width": "greatest $\\eta$ gap",
    "mean_width": "mean $\\eta$ gap",
    "rate_upper": "upper bound on the cost per stage",
    "gap_sum": "$\\eta$ gap, summed over the stages",
} | {str(regime): f"number of {regime.replace('_', ' ')} stages" for regime in Regime}
# In these, @ stands for α.
_BY_HOLDER = {
    "lower": "lower bound on the value $V^@(x_0)$",
    "upper": "upper bound on the value $V^@(x_0)$",
    "pbar": "approximation $x_0^\\top \\bar P^@ x_0$",
    "certified_gap": "bound gap of $V^@$, worst direction",
}
_EXTREMES = {
    "worst": "worst case $\\max\\, V^@(x) / x^\\top x$",
    "pbar_ratio": "ratio $\\max\\, V^@(x) / x^\\top \\bar P^@ x$",
    "pbar_error": "$\\bar P$ error, $\\max\\, |V^@ / \\bar P^@ - 1|$",
}
_BY_HOLDER |= {
    f"{name}_{end}": f"{words}\n({end} bound)"
    for name, words in _EXTREMES.items()
    for end in ("lower", "upper")
}


# Where several columns share the axes: each one's entry in the legend, and what they all measure.
_ENTRIES = {
    "N_star": ("$N^*$", "threshold (computed, not proved)"),
    "G1_star": ("$G^{1*}$", "threshold (computed, not proved)"),
    "lower": ("$V^@$, lower bound", "value at $x_0$"),
    "upper": ("$V^@$, upper bound", "value at $x_0$"),
    "pbar": ("approximation $\\bar P^@$", "value at $x_0$"),
    "certified_gap": ("bound gap of $V^@$", "relative error"),
    "max_width": ("greatest gap", "$\\eta_D - \\eta_A$"),
    "mean_width": ("mean gap", "$\\eta_D - \\eta_A$"),
    "rate_upper": ("cost per stage, upper", "cost per stage"),
    "gap_sum": ("summed $\\eta$ gap", "$\\eta$ gap"),
} | {str(regime): (regime.replace("_", " "), "number of stages") for regime in Regime}
_ENTRIES |= {
    f"{name}_{end}": (f"{words}, {end}", measure)
    for name, words, measure in (
        ("worst", "worst $V^@$", "worst case over unit states"),
        ("pbar_ratio", "$\\max\\, V^@ / \\bar P^@$", "ratio"),
        ("pbar_error", "error of $\\bar P^@$", "relative error"),
    )
    for end in ("lower", "upper")
}
for _name, _words in (("long_run", "cost"), ("baseline", "baseline"), ("excess", "added cost")):
    for _end in ("lower", "upper"):
        _COLUMNS[f"{_name}_{_end}"] = f"long-run {_words} per stage\n({_end} bound)"
        _ENTRIES[f"{_name}_{_end}"] = f"{_words}, {_end}", "long-run cost per stage"
_NAME = re.compile(r"((?:takeovers\.)?\w+)(\.scale|\[[\d, ]*\])?")


def plain(text: str) -> str:
    """A user's text, which matplotlib must not take for a formula."""
    return text.replace("$", "\\$")


def parameter(name: str) -> str:
    """A name of the user's own stays as it is."""
    match = _NAME.fullmatch(name)
    if match is None or match[1] not in _PARAMETERS:
        return plain(name)
    words, detail = _PARAMETERS[match[1]], match[2] or ""
    return (
        f"factor on the {words}"
        if detail == ".scale"
        else f"{words}{detail and ', entry '}{detail}"
    )


def values(given: Sequence[Any]) -> list[str]:
    """With enough digits to tell them apart."""
    for digits in range(4, 18):
        texts = [plain(v) if isinstance(v, str) else number(v, digits) for v in given]
        if len(set(texts)) == len(set(given)):
            break
    return texts


def settings(name: str, given: Sequence[Any]) -> list[str]:
    """For a legend, where the words would not fit."""
    match, start = _NAME.fullmatch(name), f"{plain(name)} = "
    if match and match[1] in _PARAMETERS:
        symbol, detail = f"${_PARAMETERS[match[1]].split('$')[1]}$", match[2] or ""
        start = f"{symbol} × " if detail == ".scale" else f"{symbol}{detail} = "
    return [start + text for text in values(given)]


def column(name: str) -> str:
    return _COLUMNS.get(name) or _BY_HOLDER[name[:-1]].replace("@", name[-1])


def entry(name: str) -> str:
    return _ENTRIES[name.rstrip("01")][0].replace("@", name[-1])


def quantity(names: Sequence[str]) -> str:
    if len(names) == 1:
        return column(names[0])
    return ";\n".join(dict.fromkeys(_ENTRIES[name.rstrip("01")][1] for name in names))
