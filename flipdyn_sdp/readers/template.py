"""Game files to start from: a game as commented TOML, or the lines that a bare model needs."""

from typing import Any

import numpy as np

from ..game.game import DEFAULTS, WEIGHTS, Game
from .values import listing

_HEADER = """\
# A FlipDyn takeover game. Run it with: flipdyn {command} THIS_FILE
#
# The defender steers x+ = E x + B u, and pays x'G0 x + u'M u at each stage that it holds the plant.
# The adversary steers x+ = E x + H w, and the defender then pays x'G1 x - w'N w.
#
# A matrix is a list of rows, a MATLAB literal such as "[1 0; 0 1]", the path of a file, or
# a variable in one, such as "model.mat:A".
# For a cost or the noise, a number is that multiple of I.
# A vector is a diagonal, except for a and d.
# To vary in time, give a list with one matrix for each stage; for a, d or a fee, numbers will do.
# Fees, noise, takeovers that can fail, and unrelated matrices for a and d need:
# flipdyn saddle THIS_FILE
"""
_DEFENCE = """\
# Optional: the defence that you deploy, for: flipdyn audit THIS_FILE
# [defence]
# Its control law is a gain K, with u = K x; or Ac, Bc, Cc and Dc on y = C x; or lqg = true with C.
# Its rule is one of clock, timer, timetable, threshold, alarm and chi_square:
# clock = 0.3
"""
_DYMOLA = {"A": "ABCD(1:nx,1:nx)", "B": "ABCD(1:nx,nx+1:end)"}  # as its dslin.mat holds them
_NOTES = {
    "horizon": "The number of stages.",
    "E": "The plant, n x n.",
    "B": "The defender's inputs, n x m. A vector is one column.",
    "H": "The adversary's inputs, n x p.",
    "G0": "The state cost while the defender holds the plant.",
    "G1": "The state cost while the adversary holds it.",
    "M": "The defender's control cost, positive definite.",
    "N": "The adversary's control cost, positive definite. `flipdyn thresholds` finds the least.",
    "a": "A takeover costs the adversary a x'x, or x'a x if a is a matrix.",
    "d": "A takeover costs the defender d x'x, or x'd x if d is a matrix.",
    "a_fee": "Optional: what each attempt costs the adversary besides, at any state. By default 0.",
    "d_fee": "Optional: the same for the defender.",
    "noise": "Optional: the covariance of a disturbance that is added to x+. By default 0.",
    "noise_law": 'Optional: "gaussian" or "uniform" narrows the bounds. By default "any" law.',
    "a_success": "Optional: the chance that the adversary's lone attempt succeeds. By default 1.",
    "d_success": "Optional: the same for the defender.",
    "G0_final": "Optional: the terminal cost under the defender. By default the last G0.",
    "G1_final": "Optional: the terminal cost under the adversary. By default the last G1.",
    "x0": "Optional: the initial state. By default all ones.",
    "sampling_time": "Optional: the length of a stage. It is only shown in summaries.",
}


def model_advice(file: str, variables: dict[str, Any]) -> str:
    """For a file that holds a model and no game: the lines that make a game of it."""

    def spelling(*names: str) -> str:
        found = (name for wanted in names for name in variables if name.split(".")[-1] == wanted)
        block = _DYMOLA.get(names[0], "NAME") if {"ABCD", "nx"} <= variables.keys() else "NAME"
        return f"{file}:{next(found, block)}" if variables else file

    holds = listing(variables) if variables else "one matrix"
    descriptor = ":NAME" not in spelling("E") and spelling("E") != spelling("A", "E")
    # In our own notation a lone E is discrete already.
    ours = ":NAME" in spelling("A") and ":NAME" not in spelling("E")
    times = ("continuous", "discrete")[:: -1 if ours else 1]
    return "\n".join(
        [
            f"it holds {holds}, but the game lacks its costs and horizon. Give those by --set, or "
            "write a file such as game.toml beside it, and solve that:",
            "",
            *("G0 = 1", "G1 = 2", "M = 1", "N = 1000", "a = 0.25", "d = 0.45", "horizon = 20"),
            "[plant]",
            'time = "{}"  # or "{}": which is it?'.format(*times),
            "dt = 0.1  # the sampling time",
            f'A = "{spelling("A", "E")}"',
            f'B = "{spelling("B") if variables else "B_FILE"}"',
            *[f'mass = "{spelling("E")}"  # if the model is E dx/dt = A x + B u'] * descriptor,
        ]
    )


def game_toml(game: Game) -> str:
    command = "solve" if game.is_plain else "saddle"
    values, parts = game.keywords(), [_HEADER.format(command=command)]
    for name, note in _NOTES.items():
        if name in values:
            parts.append(f"# {note}\n{name} = {_value(shortest(name, values[name]))}\n")
        elif name != "sampling_time":
            sample = [1] * game.n if name == "x0" else DEFAULTS.get(name, 1)
            parts.append(f"# {note}\n# {name} = {_value(sample)}\n")
    return "\n".join([*parts, _DEFENCE])


def shortest(name: str, value: Any) -> Any:
    array = np.asarray(value)
    if array.shape == (1, 1):
        return array[0, 0]
    if name in WEIGHTS and array.ndim == 2 and np.array_equal(array, np.diag(array.diagonal())):
        return array[0, 0] if len(set(array.diagonal())) == 1 else array.diagonal()
    return array


def _value(value: Any, indent: str = "") -> str:
    array = np.asarray(value)
    if array.ndim < 2:
        return repr(array.tolist()).replace("'", '"')
    rows = "".join(f"{indent}  {_value(row, indent + '  ')},\n" for row in array)
    return f"[\n{rows}{indent}]"
