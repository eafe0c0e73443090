"""How a result shows itself in IPython and Jupyter: as the table that `tabulate` makes of it."""

from collections.abc import Callable
from typing import Any, TypeVar

Class = TypeVar("Class", bound=type)

# The package's `__init__` sets this, since no result may import the layers above it.
tabulate: Callable[[Any], Any] = NotImplemented


def displayed(cls: Class) -> Class:
    """A decorator rather than a base, which a named tuple cannot have."""
    hooks = {"_repr_pretty_": _pretty, "_repr_html_": _html}
    for name, hook in (hooks | {"__init_subclass__": classmethod(_inherit)}).items():
        setattr(cls, name, hook)
    return cls


def _inherit(cls: Any) -> None:
    """IPython prefers a subclass's own __repr__ to a hook that it only inherits."""
    cls._repr_pretty_ = _pretty


def _pretty(result: Any, printer: Any, cycle: bool) -> None:
    """Inside a list or a dict, one line is enough."""
    printer.text(tabulate(result).text() if len(printer.stack) <= 1 else repr(result))


def _html(result: Any) -> str:
    return str(tabulate(result).html())
