"""Strict JSON from arrays."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np


def jsonable(value: Any) -> Any:
    """Plain lists and numbers, with None for what is not finite."""
    if isinstance(value, dict):
        return {key: jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    if isinstance(value, float | np.ndarray | np.generic):
        array = np.asarray(value)
        if array.dtype.kind == "f" and not np.isfinite(array).all():
            array = np.where(np.isfinite(array), array.astype(object), np.array(None))
        return array.tolist()
    return value


def json_pieces(document: dict[str, Any]) -> Iterator[bytes]:
    """JSON text, a matrix at a time, so that a large result is never held as one string."""
    yield from (piece.encode() for piece in _pieces(document))
    yield b"\n"


def _pieces(value: Any) -> Iterator[str]:
    if isinstance(value, dict) and value:
        for i, (key, item) in enumerate(value.items()):
            yield f'{"," if i else "{"}\n"{key}": '
            yield from _pieces(item)
        yield "\n}"
    elif isinstance(value, np.ndarray) and value.ndim > 2 and len(value):
        for i, item in enumerate(value):
            yield ",\n" if i else "["
            yield from _pieces(item)
        yield "]"
    else:
        yield json.dumps(jsonable(value), allow_nan=False)
