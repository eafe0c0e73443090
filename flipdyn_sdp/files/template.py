"""A game as a commented TOML file, to start from."""

from typing import Any

import numpy as np

from ..model.game import Game

_HEADER = """\
# A FlipDyn takeover game. Run it with: flipdyn solve THIS_FILE
#
# The defender steers x+ = E x + B u, and pays x'G0 x + u'M u at each stage that it holds the plant.
# The adversary steers x+ = E x + H w, and the defender then pays x'G1 x - w'N w.
#
# A matrix is a list of rows, a MATLAB literal such as "[1 0; 0 1]", or the path of a CSV file.
# For a cost, a number is that multiple of I and a vector is a diagonal.
# To vary in time, give a list with one matrix (for a and d, one number) for each stage.
"""
_NOTES = {
    "horizon": "The number of stages.",
    "E": "The plant, n x n.",
    "B": "The defender's inputs, n x m. A vector is one column.",
    "H": "The adversary's inputs, n x p.",
    "G0": "The state cost while the defender holds the plant.",
    "G1": "The state cost while the adversary holds it.",
    "M": "The defender's control cost, positive definite.",
    "N": "The adversary's control cost, positive definite. `flipdyn thresholds` finds the least.",
    "a": "A takeover costs the adversary a x'x.",
    "d": "A takeover costs the defender d x'x.",
    "G0_final": "Optional: the terminal cost under the defender. By default the last G0.",
    "G1_final": "Optional: the terminal cost under the adversary. By default the last G1.",
    "x0": "Optional: the initial state. By default all ones.",
}


def game_toml(game: Game) -> str:
    values, parts = game.keywords(), [_HEADER]
    for name, note in _NOTES.items():
        if name in values:
            parts.append(f"# {note}\n{name} = {_value(_shortest(name, values[name]))}\n")
        else:
            parts.append(f"# {note}\n# {name} = {[1] * game.n if name == 'x0' else 1}\n")
    return "\n".join(parts)


def _shortest(name: str, value: Any) -> Any:
    array = np.asarray(value)
    if array.shape == (1, 1):
        return array.item()
    if name[0] in "GMN" and array.ndim == 2 and np.array_equal(array, np.diag(array.diagonal())):
        return array[0, 0] if len(set(array.diagonal())) == 1 else array.diagonal()
    return array


def _value(value: Any, indent: str = "") -> str:
    array = np.asarray(value)
    if array.ndim < 2:
        return repr(array.tolist())
    rows = "".join(f"{indent}  {_value(row, indent + '  ')},\n" for row in array)
    return f"[\n{rows}{indent}]"
