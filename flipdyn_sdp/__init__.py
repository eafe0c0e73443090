"""Certified bounds on the value of FlipDyn takeover games.

Names load on first use, so that checking a certificate imports none of the solver.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import limits as limits
from ._version import __version__ as __version__

_HOMES = {
    "errors": [
        "FlipDynError",
        "FlipDynWarning",
        "IllPosedError",
        "InvalidGameError",
        "InvalidInputError",
        "LimitError",
        "NoThresholdError",
        "NumericalError",
        "ResultFileError",
        "SolverError",
        "SplitStageError",
        "StageError",
    ],
    "model.examples": ["EXAMPLES", "example"],
    "model.game": ["Game"],
    "model.policy": ["Policy"],
    "model.takeover": ["Takeovers"],
    "solution.backward": ["solve"],
    "solution.result": ["Solution"],
    "stage.eta": ["EtaPair", "tightest_eta"],
    "stage.regimes": ["Regime"],
}
_HOME_OF = {name: module for module, names in _HOMES.items() for name in names}

if TYPE_CHECKING:
    from .errors import FlipDynError as FlipDynError
    from .errors import FlipDynWarning as FlipDynWarning
    from .errors import IllPosedError as IllPosedError
    from .errors import InvalidGameError as InvalidGameError
    from .errors import InvalidInputError as InvalidInputError
    from .errors import LimitError as LimitError
    from .errors import NoThresholdError as NoThresholdError
    from .errors import NumericalError as NumericalError
    from .errors import ResultFileError as ResultFileError
    from .errors import SolverError as SolverError
    from .errors import SplitStageError as SplitStageError
    from .errors import StageError as StageError
    from .model.examples import EXAMPLES as EXAMPLES
    from .model.examples import example as example
    from .model.game import Game as Game
    from .model.policy import Policy as Policy
    from .model.takeover import Takeovers as Takeovers
    from .solution.backward import solve as solve
    from .solution.result import Solution as Solution
    from .stage.eta import EtaPair as EtaPair
    from .stage.eta import tightest_eta as tightest_eta
    from .stage.regimes import Regime as Regime
else:
    __all__ = sorted(_HOME_OF)

    def __getattr__(name: str) -> Any:
        if name not in _HOME_OF:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f".{_HOME_OF[name]}", __name__), name)

    def __dir__() -> list[str]:
        return [*__all__, "limits", "__version__"]
