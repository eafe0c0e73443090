"""Everything that the package raises or warns."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


class FlipDynError(Exception):
    """Base of every error that the package raises on purpose."""


class InvalidInputError(FlipDynError, ValueError):
    """An argument or a file cannot be used as given."""


class InvalidGameError(InvalidInputError):
    """The data do not describe a game, or gains, states or matrices do not fit it."""


class LimitError(InvalidGameError):
    """The request is past one of the limits in `flipdyn_sdp.limits`."""


class ResultFileError(InvalidInputError):
    """A saved result is cut off, foreign, or from a newer release."""


class StageError(FlipDynError):
    """The backward pass cannot get past `stage`."""

    def __init__(self, message: str, stage: int | None = None) -> None:
        super().__init__(message)
        self.stage = stage


class IllPosedError(StageError):
    """A control problem is unbounded (Remark 5). N above `least_N`·I would pass the stage.

    So would more than `factor` times the present N.
    """

    def __init__(
        self,
        message: str,
        stage: int | None = None,
        least_N: float | None = None,
        factor: float = 1.0,
    ):
        super().__init__(message, stage)
        self.least_N, self.factor = least_N, factor


class SplitStageError(StageError):
    """With `strict=True`: no single regime holds for every state."""


class InfeasiblePairError(StageError, InvalidInputError):
    """A pair given to `solve` fails Lemma 1."""

    tightest: Any = None  # that stage's tightest pair, if it has one


class NumericalError(StageError):
    """Double precision cannot hold or resolve the numbers."""


class SolverError(StageError):
    """The solver gave no pair that checks. This never means that none exists."""

    subproblem: Any = None  # the last that it was given; `as_cvxpy()` rebuilds the problem


class NoThresholdError(FlipDynError):
    """No least cost exists, or none was found; the message says why."""


class FlipDynWarning(UserWarning):
    """The result is valid but falls short of what was asked."""


def warn(message: str, stacklevel: int = 2) -> None:
    if (messages := _collected.get()) is not None:
        messages.append(message)
    else:
        warnings.warn(message, FlipDynWarning, stacklevel=stacklevel + 1)


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Gather our warnings in a list. Unlike `warnings.catch_warnings`, it is safe in threads."""
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


@contextmanager
def numerics(stage: int) -> Iterator[None]:
    """Around one stage's floating-point work, which checks for itself that results are finite."""
    try:
        with np.errstate(all="ignore"):
            yield
    except np.linalg.LinAlgError as error:
        raise NumericalError(
            f"stage {stage}: a factorisation failed in double precision ({error}). An input may be "
            "nearly free, or the states badly scaled. Raise M and N, or rescale the states.",
            stage,
        ) from None


def require_finite(values: Any, stage: int, what: str = "the value matrices") -> Any:
    if not np.isfinite(values).all():
        raise overflow(stage, what)
    return values


def overflow(stage: int, what: str) -> NumericalError:
    return NumericalError(
        f"stage {stage}: overflow in {what}. Shorten the horizon, or rescale the costs or "
        "the plant.",
        stage,
    )
