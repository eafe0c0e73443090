"""A sweep's parameters and columns, in words and symbols."""

import re

from ...paper.regimes import Regime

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
    "dt": "sampling time $\\Delta t$",
}
_COLUMNS = {
    "max_width": "greatest $\\eta$ width",
    "mean_width": "mean $\\eta$ width",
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


def parameter(name: str) -> str:
    """A name of the user's own stays as it is."""
    match = re.fullmatch(r"(\w+)(\.scale|\[.*\])?", name)
    if match is None or match[1] not in _PARAMETERS:
        return name.replace("$", "\\$")
    words, detail = _PARAMETERS[match[1]], match[2] or ""
    return (
        f"factor on the {words}"
        if detail == ".scale"
        else f"{words}{detail and ', entry '}{detail}"
    )


def symbol(name: str) -> str:
    """For a legend, where the words would not fit."""
    return parameter(name) if name not in _PARAMETERS else f"${_PARAMETERS[name].split('$')[1]}$"


def column(name: str) -> str:
    return _COLUMNS.get(name) or _BY_HOLDER[name[:-1]].replace("@", name[-1])
