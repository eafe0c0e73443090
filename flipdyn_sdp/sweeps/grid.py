"""The points of a sweep, and the game at each."""

import itertools
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sized
from dataclasses import fields as dataclass_fields
from dataclasses import replace
from typing import Any

import numpy as np

from .. import limits
from ..errors import InvalidGameError, InvalidInputError
from ..game import fields
from ..game.game import (
    EXTRAS,
    KEYWORDS,
    SYMMETRIC,
    Game,
    from_keywords,
    origin_of,
    require_game,
    unknown_key,
    with_changes,
)
from ..game.rules import Rule
from ..game.sampling import INTENSITY, ORIGIN

_PARAMETER = re.compile(r"(\w+)(?:(\.scale)|\[([0-9]+(?:, *[0-9]+)*)\])?")
OF_RULE = "takeovers."  # starts the name of a parameter of the defender's rule


class Grid:
    """Every combination of the axes' values. The last axis varies fastest."""

    def __init__(self, game: Game | Callable[..., Game], axes: Mapping[str, Any]) -> None:
        if not isinstance(axes, Mapping) or not axes:
            raise InvalidInputError('give the grid as a dict of lists, such as {"N": [1, 2]}.')
        for name, values in axes.items():
            listed = isinstance(values, Sized) and not isinstance(values, str)
            if not listed or getattr(values, "ndim", None) == 0 or len(values) == 0:
                raise InvalidInputError(f"the values of {name} must be a list that is not empty.")
        self.size = math.prod(map(len, axes.values()))
        require_points(self.size)
        self.game, self.axes = game, {str(name): list(values) for name, values in axes.items()}
        if not callable(game):
            require_game(game)
            for name in self.axes:
                if (name != "dt" or game.plant is None) and not name.startswith(OF_RULE):
                    _change({}, game, name, 1.0)

    def games(self) -> Iterator[Game | InvalidGameError]:
        """The game at each point, or why there is none."""
        for point in self._points(of_rule=False):
            try:
                game = self.game(**point) if callable(self.game) else changed(self.game, point)
            except InvalidGameError as error:
                yield error
            else:
                require_game(game)
                yield game

    def rule_changes(self, rule: Any) -> Iterator[dict[str, Any]]:
        """What each point changes in the rule. It raises at once if the rule has no such number."""
        numbers = dataclass_fields(rule) if isinstance(rule, Rule) else ()
        known = [OF_RULE + number.name for number in numbers]
        for name in self.axes:
            if name.startswith(OF_RULE) and name not in known:
                remedy = "Give one as takeovers, such as RandomClock(0.3), or --takeovers clock:0.3"
                remedy = f"Choose from {', '.join(known)}" if known else remedy
                raise InvalidInputError(f"no takeover rule here has {name} to vary. {remedy}.")
        return self._points(of_rule=True)

    def _points(self, of_rule: bool) -> Iterator[dict[str, Any]]:
        for values in itertools.product(*self.axes.values()):
            point = zip(self.axes, values, strict=True)
            yield {n.removeprefix(OF_RULE): v for n, v in point if n.startswith(OF_RULE) == of_rule}


def changed(game: Game, point: Mapping[str, Any]) -> Game:
    """A new dt comes first, so that the other changes are made to the game that it gives."""
    changes: dict[str, Any] = {}
    game = _resampled(game, point["dt"]) if "dt" in point else game
    for name, value in point.items():
        if name != "dt":
            _change(changes, game, name, value)
    return game.replace(**changes)


def _resampled(game: Game, dt: Any) -> Game:
    """A noise's intensity is sampled again too. A covariance that was given as such stays."""
    if game.plant is None:
        raise unknown_key("dt")
    changes = replace(game.plant, dt=dt).sampled()
    if (intensity := origin_of(game)[ORIGIN].intensity) is not None:
        changes[INTENSITY] = intensity
    return from_keywords(with_changes(game.keywords(), changes))


def default_charging(game: Game | Callable[..., Game], axes: Mapping[str, Any]) -> str:
    """The paper's game, unless a point may have a fee, noise, a price matrix or failures."""

    def is_general(parameter: str) -> bool:
        if parameter in ("a", "d"):
            values = (value for value in axes[parameter] if not isinstance(value, float | int))
            return any(np.array(value, dtype=object).ndim > 1 for value in values)
        name = re.split(r"[.[]", parameter)[0]
        general = (*EXTRAS, INTENSITY, "a_success", "d_success")
        return name in general or (name in ("a", "d") and "," in parameter)

    general = isinstance(game, Game) and not game.is_plain
    return "applied" if general or any(map(is_general, axes)) else "paper"


def require_points(count: int) -> None:
    limits.require(count, limits.SWEEP_POINTS, "the number of points", "Use a coarser grid.")


def _change(changes: dict[str, Any], game: Game, parameter: str, value: Any) -> None:
    """Set "N", multiply by "N.scale", or set the entry "E[0,1]" at every stage."""
    match = _PARAMETER.fullmatch(parameter)
    if match is None or match[1] not in (*KEYWORDS, INTENSITY):
        raise unknown_key(match[1] if match else parameter)
    name, scale, entry = match.groups()
    if not scale and not entry:
        changes[name] = value
        return
    if name == INTENSITY:
        raise InvalidGameError(
            f"a game keeps only its sampled noise, so {parameter} cannot be varied. Vary "
            f"{INTENSITY} as a whole, or noise.scale, which scales the intensity alike."
        )
    present = changes.get(name, getattr(game, name))
    if present is None or (scale and name in EXTRAS and name not in (*changes, *game.extras)):
        raise InvalidGameError(f"the game has no {name} to change. Give it one first.")
    array, number = fields.real_array(name, present), fields.real_array(parameter, value)
    if number.ndim:
        raise InvalidGameError(f"the values of {parameter} must be numbers.")
    if scale:
        changes[name] = array * number
        return
    index = tuple(map(int, entry.split(",")))
    shape = np.shape(getattr(game, name))[-2:]
    if name in ("a", "d") and len(index) == 2 and array.ndim < 2:  # a number is a multiple of I
        array, shape = array[..., None, None] * np.eye(game.n), (game.n, game.n)
    if len(index) != len(shape) or array.shape[-2:] != shape or any(np.greater_equal(index, shape)):
        raise InvalidGameError(f"{parameter} is outside {name}, of shape {shape}. Count from 0.")
    place: Any = (..., *index)
    array[place] = number
    if name in SYMMETRIC and len(index) == 2:
        array.mT[place] = number
    changes[name] = array
