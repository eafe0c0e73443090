"""The result format as a plain document: a dict of arrays, with the shapes that it must have.

`load` and the checker both start from `typed`, so they agree on what a sound file is, and see the
same numbers.
"""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import limits
from .._types import Array, PathLike
from .._weights import is_weight
from ..errors import InvalidInputError, ResultFileError
from ..storage import decoding
from .parts import Malformed, Part, exact_number, require_exact
from .proofs import read_claim, read_floor_proofs

FORMAT = 2
REGIMES = ("mixed", "idle", "adversary_takes", "defender_takes", "split", "boundary")
MARGINS = ("defender_margin", "control_margin", "mixing_margin", "regret")
STEADY_ONCE = ("K", "W_reply", "upper", "upper_lines", "upper_spectrum")  # stored for one stage


def read_document(path: PathLike) -> dict[str, Any]:
    if not isinstance(path, str | os.PathLike):
        raise ResultFileError(f"expected the path of a result, not a {type(path).__name__}.")
    try:
        data = decoding.read_bytes(path, limits.RESULT_FILE_BYTES)
        document = (
            _nest(decoding.parse_npz(data, limits.MEMORY_BYTES))
            if decoding.is_zip(data)
            else decoding.parse_json(decoding.decode(data), exact_number)
        )
        version: Any = document.get("format")
        numbered = type(version) is int and version >= 1
        if not numbered or (version <= FORMAT and "game" not in document):
            raise InvalidInputError("it has no format number and game, so it is not a result.")
    except InvalidInputError as error:
        raise ResultFileError(
            f"{path}: {error} A result is the .json or .npz file that `flipdyn solve -o` or "
            "save writes."
        ) from None
    if version > FORMAT:
        raise ResultFileError(
            f"{path} has format {version}, newer than this release's {FORMAT}. Upgrade flipdyn_sdp."
        )
    return _from_format_1(document) if version == 1 else document


def _from_format_1(document: dict[str, Any]) -> dict[str, Any]:
    """Format 1 has only the paper's game and no proofs, and keeps its floors under `computed`."""
    added: dict[str, Any] = {"charging": "paper", "claims": []}
    if "P" in document:
        added["floor_proofs"] = []
        if isinstance(computed := document.get("computed"), dict) and "width_floor" in computed:
            added["width_floor"] = computed.pop("width_floor")
    return added | document


def flatten(value: Any, prefix: str = "") -> dict[str, Any]:
    """An .npz spells document["claims"][0]["x"] as "claims/0/x". It leaves out what is None."""
    if isinstance(value, list) and value and isinstance(value[0], dict):
        value = dict(enumerate(value))
    if not isinstance(value, dict):
        return {} if value is None else {prefix[:-1]: value}
    return {
        k: v for key, item in value.items() for k, v in flatten(item, f"{prefix}{key}/").items()
    }


def _nest(arrays: Mapping[str, Array], depth: int = 0) -> Any:
    if depth > limits.NESTING:
        raise decoding.too_deep()
    groups: dict[str, dict[str, Array]] = {}
    plain = []
    for name, array in arrays.items():
        group, slash, key = name.partition("/")
        if slash:
            groups.setdefault(group, {})[key] = array
            continue
        require_exact(name, array)
        listed = array.shape in ((), (0,)) or array.dtype.kind == "U"
        plain.append((name, array.tolist() if listed else array))
    table = decoding.unique_keys(
        [*plain, *((key, _nest(g, depth + 1)) for key, g in groups.items())]
    )
    numbers = [str(i) for i in range(len(table))]
    return [table[i] for i in numbers] if depth and table.keys() == set(numbers) else table


def typed(document: Mapping[str, Any]) -> dict[str, Any]:
    """The document with each part checked, and under "unread" the keys that no proof reads."""
    top = Part(document)
    top.whole("format", 1, FORMAT)
    result: dict[str, Any] = {"game": _game(top.part("game"))}
    result["charging"] = top.choice("charging", ("paper", "applied"))
    if result["charging"] == "applied":
        result["free"] = top.choice("free", ("adversary", "both"))
        result["steady"] = top.choice("steady", (False, True))
    result |= _certificate(top, result)
    L, _, n = result["K"].shape
    if result["charging"] == "paper" and any(key in document for key in ("P", "eta", "regime")):
        result |= _solution(top, n, L)
    result["claims"] = [read_claim(c, n, L, result["charging"]) for c in top.parts("claims")]
    unread = [f"game.{name}" for name in ("x0", "sampling_time") if name in result["game"]]
    if "computed" in result and "computed" in top:
        unread.append("computed (margins, regret, solver)")
    return result | {"unread": unread + top.unread()}


def _game(part: Part) -> dict[str, Any]:
    L = part.whole("horizon", 1, 2**53)
    n, m, p = (max((part.floats(name).shape or (0,))[-1], 1) for name in "EBH")
    limits.require_game_size(n, m, p, L)
    game: dict[str, Any] = {"horizon": L}
    for name, shape in {"E": (n, n), "B": (n, m), "H": (n, p)}.items():
        game[name] = part.floats(name, shape, (L, *shape))
    for name, size in {"G0": n, "G1": n, "M": m, "N": p, "G0_final": n, "G1_final": n}.items():
        if name.endswith("final") and name not in part:
            continue
        shapes = [(size, size)] + [(L, size, size)] * (not name.endswith("final"))
        game[name], definite = part.symmetric(name, *shapes), name in ("M", "N")
        if not all(is_weight(X, definite=definite) for X in game[name].reshape(-1, size, size)):
            raise Malformed(f"{name} is not positive {'definite' if definite else 'semidefinite'}")
    for name in "ad":
        game[name] = part.floats(name, (), (L,))
        if (game[name] < 0).any():
            raise Malformed(f"the takeover cost {name} is negative")
    if "x0" in part:
        game["x0"] = part.floats("x0", (n,))
    if "sampling_time" in part:
        game["sampling_time"] = part.floats("sampling_time", ()).item()
        if game["sampling_time"] <= 0:
            raise part.fault("sampling_time", "is not positive")
    if unknown := part.unread():
        raise Malformed(f"the game has the unknown key {unknown[0].removeprefix('game.')!r}")
    return game


def _certificate(top: Part, result: dict[str, Any]) -> dict[str, Array]:
    game, applied = result["game"], result["charging"] == "applied"
    L, (n, m), p = game["horizon"], game["B"].shape[-2:], game["H"].shape[-1]
    shapes: dict[str, tuple[int, ...]] = {"K": (L, m, n), "W": (L, p, n)}
    shapes |= {"W_reply": (L, p, n)} if applied else {}
    shapes |= {"K_reply": (L, m, n)} if result.get("free") == "both" else {}
    for side in ("lower", "upper"):
        shapes |= {side: (2, L + 1, n, n), f"{side}_lines": (2, L, 2), f"{side}_spectrum": (L, 2)}
    if result.get("steady") and any(np.ndim(game[name]) in (1, 3) for name in game.keys() - {"x0"}):
        raise Malformed("a steady result needs a game that does not vary in time")

    arrays = {}
    for name, shape in shapes.items():
        stored = shape
        if result.get("steady") and name in STEADY_ONCE:
            axis = stage_axis(name)
            stored = (*shape[:axis], 1, *shape[axis + 1 :])
        if name in ("lower", "upper"):
            array = top.symmetric(name, stored, missing=np.inf if applied else None)
        else:
            may_be_null = applied and name.endswith(("_lines", "_spectrum"))
            array = top.floats(name, stored, missing=np.nan if may_be_null else None)
        arrays[name] = np.broadcast_to(array, shape)
    for side in ("lower", "upper") if applied else ():
        _require_whole_infinities(side, arrays)
    return arrays


def stage_axis(name: str) -> int:
    """Of an array in a result. Those that are indexed by α have that axis first."""
    return int(name in ("lower", "upper") or name.endswith("_lines"))


def _require_whole_infinities(side: str, arrays: dict[str, Array]) -> None:
    """Only V1 can be infinite: for all x, from some stage back. Such a stage has no lines."""
    infinite = np.isinf(arrays[side])
    count = int(infinite[1, :, 0, 0].sum())
    expected = np.zeros_like(infinite)
    expected[1, :count] = True
    gaps = np.isnan(np.hstack([*arrays[f"{side}_lines"], arrays[f"{side}_spectrum"]]))
    if (infinite != expected).any() or not gaps[:count].all() or gaps[count:].any():
        raise Malformed(f"{side} or its lines have entries that are missing or not finite")


def _solution(top: Part, n: int, L: int) -> dict[str, Any]:
    solution: dict[str, Any] = {"P": top.symmetric("P", (2, L + 1, n, n)), "regime": top["regime"]}
    labels = solution["regime"]
    if not isinstance(labels, list) or len(labels) != L or any(r not in REGIMES for r in labels):
        raise Malformed(f"regime must list {L} labels from {', '.join(REGIMES)}")

    def by_stage(part: Part, name: str) -> Array:
        return part.floats(name, (L,), missing=np.nan) if name in part else np.full(L, np.nan)

    solution["eta"] = top.floats("eta", (L, 2), missing=np.nan)
    solution["floor_proofs"] = read_floor_proofs(top.parts("floor_proofs"), n, L)
    if solution["floor_proofs"] and "width_floor" not in top:
        raise top.fault("width_floor", "is missing")
    solution["width_floor"] = by_stage(top, "width_floor")
    computed = Part(top.table.get("computed") or {}, "computed.")
    solution["computed"] = {name: by_stage(computed, name) for name in MARGINS}
    solution["computed"]["solver"] = str(computed.table.get("solver", "unknown"))
    undecided = computed.indices("undecided", (None,), 0, L - 1) if "undecided" in computed else ()
    solution["computed"]["undecided"] = tuple(map(int, undecided))
    return solution
