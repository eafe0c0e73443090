"""The points of a sweep, and the game at each."""

import itertools
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sized
from typing import Any

import numpy as np

from .. import limits
from ..errors import InvalidGameError, InvalidInputError
from ..game import fields
from ..game.game import KEYWORDS, Game, require_game, unknown_key

_PARAMETER = re.compile(r"(\w+)(?:(\.scale)|\[([0-9]+(?:, *[0-9]+)*)\])?")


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
                _change(game.keywords(), game, name, 1.0)

    def games(self) -> Iterator[Game | InvalidGameError]:
        """The game at each point, or why there is none."""
        for values in itertools.product(*self.axes.values()):
            point = dict(zip(self.axes, values, strict=True))
            try:
                game = self.game(**point) if callable(self.game) else changed(self.game, point)
            except InvalidGameError as error:
                yield error
            else:
                require_game(game)
                yield game


def changed(game: Game, point: Mapping[str, Any]) -> Game:
    data = game.keywords()
    for name, value in point.items():
        _change(data, game, name, value)
    return game.replace(**data)


def require_points(count: int) -> None:
    limits.require(count, limits.SWEEP_POINTS, "the number of points", "Use a coarser grid.")


def _change(data: dict[str, Any], game: Game, parameter: str, value: Any) -> None:
    """Set "N", multiply by "N.scale", or set the entry "E[0,1]" at every stage."""
    match = _PARAMETER.fullmatch(parameter)
    if match is None or match[1] not in KEYWORDS:
        raise unknown_key(match[1] if match else parameter)
    name, scale, entry = match.groups()
    if not scale and not entry:
        data[name] = value
        return
    if name not in data:
        raise InvalidGameError(f"the game has no {name} to change. Give it one first.")
    array, number = fields.real_array(name, data[name]), fields.real_array(parameter, value)
    if number.ndim:
        raise InvalidGameError(f"the values of {parameter} must be numbers.")
    if scale:
        data[name] = array * number
        return
    index = tuple(map(int, entry.split(",")))
    shape = np.shape(getattr(game, name))[-2:]
    if len(index) != len(shape) or array.shape[-2:] != shape or any(np.greater_equal(index, shape)):
        raise InvalidGameError(f"{parameter} is outside {name}, of shape {shape}. Count from 0.")
    place: Any = (..., *index)
    array[place] = number
    if name[0] in "GMN":
        array.mT[place] = number
    data[name] = array
