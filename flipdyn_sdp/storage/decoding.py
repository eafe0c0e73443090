"""Bytes to text, JSON and arrays, within the limits. Every reader starts here."""

import codecs
import io
import json
import math
import re
import tomllib
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from .. import limits
from .._types import Array, PathLike
from ..errors import FlipDynError, InvalidGameError, InvalidInputError, LimitError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@contextmanager
def about(subject: str) -> Iterator[None]:
    """Name the file or key in any input error from within."""
    try:
        yield
    except InvalidInputError as error:
        kind = type(error) if isinstance(error, InvalidGameError) else InvalidGameError
        raise kind(f"{subject}: {error}") from None


def too_deep() -> LimitError:
    return LimitError(f"it nests more than {limits.NESTING} levels deep. Matrices need at most 4.")


def is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # such as a name too long to be one
        return False


def read_bytes(path: PathLike, limit: int) -> bytes:
    try:
        limits.require(
            Path(path).stat().st_size, limit, "its size in bytes", "Is it the right file?"
        )
        with open(path, "rb") as stream:
            # A pipe has no size in advance.
            data = stream.read() if Path(path).is_file() else stream.read(limit + 1)
    except (OSError, ValueError) as error:
        if isinstance(error, FlipDynError):
            raise
        cause = getattr(error, "strerror", None) or error
        raise InvalidInputError(f"cannot read it ({cause}). Check the path.") from None
    limits.require(len(data), limit, "its size in bytes", "Is it the right file?")
    if not data:
        raise InvalidInputError("it is empty. Save it again.")
    return data


def decode(data: bytes) -> str:
    """Text with plain newlines, from UTF-8, UTF-16, UTF-32 or a Western code page."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InvalidInputError(f"it is not valid {encoding}. Save it as UTF-8.") from None
        # Keys and numbers are ASCII, so the code page only matters to titles and comments.
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InvalidInputError("it is not a text file. Check that its name has the right ending.")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def parse_json(text: str, number: Callable[[str], Any] | None = None) -> dict[str, Any]:
    """`number` reads each numeral, in place of int and float."""
    try:
        document = json.loads(
            text, object_pairs_hook=unique_keys, parse_int=number, parse_float=number
        )
    except RecursionError:
        raise too_deep() from None
    except FlipDynError:
        raise
    except ValueError as error:
        cause = _hidden_cause(text, getattr(error, "lineno", 0), json=True)
        raise InvalidInputError(cause or f"it is cut off, or is not valid JSON: {error}.") from None
    if not isinstance(document, dict):
        raise InvalidInputError("it must hold one JSON object, {...}, at the top.")
    check_nesting(document)
    return document


def parse_toml(text: str) -> dict[str, Any]:
    try:
        document = tomllib.loads(text)
    except RecursionError:
        raise too_deep() from None
    except ValueError as error:
        line = re.search(r"line ([0-9]+)", str(error))
        raise InvalidInputError(
            _hidden_cause(text, int(line[1]) if line else 0, json=False)
            or f"it is not valid TOML: {error}. Give each key once, write decimals as 0.5, and put "
            "MATLAB literals and paths in single quotes."
        ) from None
    check_nesting(document)
    return document


def _hidden_cause(text: str, number: int, *, json: bool) -> str | None:
    """What a parser's own message would leave unsaid about the line at which it stopped."""
    line = re.sub(r'"[^"]*"', '""', text.split("\n")[number - 1]) if number else ""
    if json and re.search(r"//|/\*|#|%", line):
        return f"line {number} has a comment, which JSON does not allow. Remove it, or use TOML."
    if space := re.search(r"[^\S \t]|[\u200b\ufeff]", line.partition("#")[0]):
        return (
            f"line {number} has a non-breaking space or another invisible character "
            f"(U+{ord(space[0]):04X}), as text copied from a page often does. Retype the line."
        )
    return None


def check_nesting(value: Any, depth: int = 0) -> None:
    if depth > limits.NESTING:
        raise too_deep()
    for item in value.values() if isinstance(value, dict) else value:
        if isinstance(item, dict | list):
            check_nesting(item, depth + 1)


def unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result: dict[str, Any] = {}
    for key, value in pairs:
        if key in result:
            raise InvalidInputError(f"the key {key!r} is given twice. Keep one.")
        result[key] = value
    return result


def is_zip(data: bytes) -> bool:
    return data.startswith(b"PK")


def parse_npz(data: bytes, limit: int, *, pickled: Any = None) -> dict[str, Array]:
    """The arrays of an .npz file. Headers are checked first, and nothing is unpickled.

    `pickled` stands in for an array of Python objects, which is otherwise refused.
    """
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            names = archive.namelist()
            floats = [_declared_floats(archive.open(n), n, pickled is not None) for n in names]
            limits.require_unpacked(8 * sum(filter(None, floats)), limit)
            arrays = [
                pickled if count is None else _whole_array(archive.open(name))
                for name, count in zip(names, floats, strict=True)
            ]
    except FlipDynError:
        raise
    except Exception as error:  # zipfile, zlib and NumPy each have their own
        raise InvalidInputError(f"it is cut off, or is not an .npz file ({error}).") from None
    return unique_keys([(re.sub(r"\.npy$", "", n), a) for n, a in zip(names, arrays, strict=True)])


def parse_npy(stream: IO[bytes], limit: int) -> Array:
    try:
        limits.require_unpacked(8 * (_declared_floats(stream, "it") or 0), limit)
        stream.seek(0)
        return _whole_array(stream)
    except FlipDynError:
        raise
    except Exception as error:  # NumPy has several for a damaged header
        raise InvalidInputError(f"it is cut off, or is not an .npy file ({error}).") from None


def _whole_array(stream: IO[bytes]) -> Array:
    array = np.lib.format.read_array(stream)
    if stream.read(1):  # reaching the end also makes zipfile test its checksum
        raise InvalidInputError("it has more data after an array. Save several with numpy.savez.")
    return array


def _declared_floats(stream: IO[bytes], name: str, pass_pickles: bool = False) -> int | None:
    if np.lib.format.read_magic(stream) == (1, 0):
        shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
    else:
        shape, _, dtype = np.lib.format.read_array_header_2_0(stream)
    if dtype.hasobject and pass_pickles:
        return None
    if dtype.hasobject:
        raise InvalidInputError(
            f"{name} holds pickled Python objects, which are never loaded. Save dense arrays, or "
            "one sparse matrix with scipy.sparse.save_npz."
        )
    return abs(math.prod(shape)) * max(math.ceil(dtype.itemsize / 8), 1)
