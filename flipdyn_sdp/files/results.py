"""Save and load certified results, bit for bit."""

from typing import Any

import numpy as np

from .. import limits
from .._types import PathLike
from ..bounds.recursion import as_bounds
from ..bounds.result import CERTIFICATE, Bounds
from ..errors import InvalidGameError, ResultFileError
from ..model.game import Game
from ..model.policy import Policy
from ..solution.result import DIAGNOSTICS, Solution
from ..stage.regimes import Regime
from .atomic import atomic_write, check_target
from .document import FORMAT, Malformed, read_document, shaped, typed
from .jsontext import json_pieces

SUFFIXES = (".json", ".npz")


def save(result: Bounds | Policy, path: PathLike) -> None:
    """Write a result as .json or .npz, atomically. A solution or a policy is certified first."""
    suffix = check_target(path, SUFFIXES).suffix.lower()
    document = to_document(result)
    with atomic_write(path) as stream:
        if suffix == ".npz":
            np.savez(stream, **flatten(document))
        else:
            stream.writelines(json_pieces(document))
        remedy = "It could not be read back. Save it as .npz, or shorten the horizon."
        limits.require(stream.tell(), limits.RESULT_FILE_BYTES, "the file's size in bytes", remedy)


def load(path: PathLike) -> Bounds:
    """Read what `save` wrote. `.solution` holds P̄, η and the regimes. Only `verify` proves it."""
    document = read_document(path)
    try:
        parts = typed(document)
        game = Game(**parts["game"])
        if "P" in parts:
            policy: Policy = _solution(game, parts, document.get("computed"))
        else:
            policy = Policy(game, parts["K"], parts["W"])
    except (Malformed, InvalidGameError) as error:
        cause = str(error).rstrip(".")
        raise ResultFileError(f"{path} is damaged: {cause}. Solve and save it again.") from None
    return Bounds(policy, *(parts[name] for name in CERTIFICATE))


def looks_like_result(path: PathLike) -> bool:
    """Whether the file starts as `save` starts one, in either format."""
    with open(path, "rb") as stream:
        return b"format" in stream.read(64)


def to_document(result: Bounds | Policy) -> dict[str, Any]:
    bounds = as_bounds(result)
    document = {"format": FORMAT, "game": bounds.game.keywords(), "K": bounds.K, "W": bounds.W}
    document |= {name: getattr(bounds, name) for name in CERTIFICATE}
    if (solution := bounds.solution) is not None:
        document |= {
            "P": solution.P,
            "eta": solution.eta,
            "regime": list(map(str, solution.regime)),
        }
        document["computed"] = {name: getattr(solution, name) for name in ("solver", *DIAGNOSTICS)}
    return document


def flatten(document: dict[str, Any]) -> dict[str, Any]:
    flat = {}
    for name, value in document.items():
        if isinstance(value, dict):
            flat.update({f"{name}/{key}": item for key, item in value.items()})
        else:
            flat[name] = value
    return flat


def _solution(game: Game, parts: dict[str, Any], computed: Any) -> Solution:
    if not isinstance(computed, dict):
        raise Malformed("computed is missing")
    diagnostics = (shaped(computed, name, (game.horizon,), gaps=True) for name in DIAGNOSTICS)
    regime, solver = tuple(map(Regime, parts["regime"])), str(computed.get("solver"))
    return Solution(
        game, parts["K"], parts["W"], parts["P"], parts["eta"], regime, solver, *diagnostics
    )
