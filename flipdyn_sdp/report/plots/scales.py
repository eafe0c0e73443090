"""Which scale suits some numbers, and which of them are too small to count."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from ..._types import Array

ROUNDING = 1e-9  # a relative error below this is the padding for rounding, or little more
NEGLIGIBLE = "below $10^{-9}$"
_DECADES = 30  # the ratio from which a log scale shows more
_FEW_DECADES = 300


def negligible(errors: Array) -> Array:
    """Which of these relative errors would flatten the others, if there are any others."""
    return (errors < ROUNDING) & (np.isfinite(errors) & (errors >= ROUNDING)).any()


def spans_decades(values: Any) -> bool:
    finite = np.asarray(values, dtype=float)
    finite = finite[np.isfinite(finite)]
    return bool(finite.size and finite.min() > 0 and finite.max() > _DECADES * finite.min())


def fit_scale(ax: Axes, values: Any) -> None:
    if spans_decades(values):
        ax.set_yscale("log")


def is_geometric(values: list[Any]) -> bool:
    """Whether the values are spaced more evenly on a log scale."""
    if isinstance(values[0], str) or len(set(values)) < 3 or min(values) <= 0:
        return False
    linear, logarithmic = (
        np.diff(v) / np.ptp(v) for v in (np.sort(values), np.log(np.sort(values)))
    )
    return bool(logarithmic.std() < linear.std())


def log_axis(ax: Axes, name: str) -> None:
    """Plain labels, because over a decade or so matplotlib's own run into each other."""
    ax.set(**{f"{name}scale": "log"})
    axis = getattr(ax, f"{name}axis")
    low, high = axis.get_view_interval()
    if high < _FEW_DECADES * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())


def order(values: list[Any]) -> Array:
    return np.arange(len(values)) if isinstance(values[0], str) else np.argsort(values)
