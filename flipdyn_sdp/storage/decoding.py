"""Bytes to text, JSON and arrays, within the limits. Every reader starts here."""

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
from .._types import PathLike
from ..errors import FlipDynError, InvalidGameError, InvalidInputError, LimitError

_FENCED = re.compile(r"(\s*)```[^\n]*(\n.*\n)```\s*", re.DOTALL)


@contextmanager
def about(subject: str) -> Iterator[None]:
    """Name the file or key in any input error from within."""
    try:
        yield
    except InvalidInputError as error:
        kind = type(error) if isinstance(error, InvalidGameError) else InvalidGameError
        raise kind(f"{subject}: {error}") from None


@contextmanager
def refusing(message: str) -> Iterator[None]:
    """Around a library's reader, which may raise anything. Its words fill the message's {}."""
    try:
        yield
    except FlipDynError:
        raise
    except RecursionError:
        raise too_deep() from None
    except Exception as error:
        cause = getattr(error, "strerror", None) or error
        raise InvalidInputError(message.format(f"{cause!s:.100}")) from None


def too_deep() -> LimitError:
    return LimitError(f"it nests more than {limits.NESTING} levels deep. Matrices need at most 4.")


def read_bytes(path: PathLike, limit: int) -> bytes:
    with refusing("cannot read it ({}). Check the path."), open(path, "rb") as stream:
        size = Path(path).stat().st_size
        limits.require(size, limit, "its size in bytes", "Is it the right file?")
        data = stream.read(-1 if size else limit + 1)  # a pipe has no size in advance
    limits.require(len(data), limit, "its size in bytes", "Is it the right file?")
    if not data:
        raise InvalidInputError("it is empty. Save it again.")
    return data


def decode(data: bytes) -> str:
    """Text with plain newlines, from UTF-8, UTF-16, UTF-32 or a Western code page."""
    encoding = json.detect_encoding(data)  # by a byte-order mark, or by where the zeros are
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if not encoding.startswith("utf-8"):
            raise InvalidInputError(f"it is not valid {encoding}. Save it as UTF-8.") from None
        # Keys and numbers are ASCII, so the code page only matters to titles and comments.
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InvalidInputError("it is not a text file. Check that its name has the right ending.")
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    fenced = _FENCED.fullmatch(text)  # as it is copied from a page of Markdown
    return fenced[1] + fenced[2] if fenced else text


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
    return shallow(document)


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
    return shallow(document)


def _hidden_cause(text: str, number: int, *, json: bool) -> str | None:
    """What a parser's own message would leave unsaid about the line at which it stopped."""
    # The line before counts too, as a parser stops only at what follows a stray comma.
    lines = [re.sub(r'"[^"]*"', '""', line) for line in text.split("\n")[:number][-2:]]
    line = lines[-1] if lines else ""
    if json and re.search(r"//|/\*|#|%", line):
        return f"line {number} has a comment, which JSON does not allow. Remove it, or use TOML."
    if json and re.search(r",\s*[]}]", "".join(lines)):
        return f"at line {number} a comma ends a list or an object, which JSON forbids. Remove it."
    if space := re.search(r"[^\S \t]|[\u200b\ufeff]", line.partition("#")[0]):
        return (
            f"line {number} has a non-breaking space or another invisible character "
            f"(U+{ord(space[0]):04X}), as text copied from a page often does. Retype the line."
        )
    return None


def shallow(value: Any, depth: int = 0) -> Any:
    """The value itself, if its lists and tables nest within the limit."""
    if depth > limits.NESTING:
        raise too_deep()
    for item in value.values() if isinstance(value, dict) else value:
        if isinstance(item, dict | list):
            shallow(item, depth + 1)
    return value


def unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result: dict[str, Any] = {}
    for key, value in pairs:
        if key in result:
            raise InvalidInputError(f"the key {key!r} is given twice. Keep one.")
        result[key] = value
    return result


def is_zip(data: bytes) -> bool:
    return data.startswith(b"PK")


def parse_npz(data: bytes, limit: int, *, pickled: Any = None) -> dict[str, Any]:
    """The arrays of an .npz file. `pickled` stands in for one of objects, or it is refused."""
    with refusing("it is cut off, or is not an .npz file ({})."):
        archive = zipfile.ZipFile(io.BytesIO(data))
        names = archive.namelist()
        limits.require_unpacked(sum(_declared(archive.open(name))[0] for name in names), limit)
        arrays = [parse_npy(archive.open(name), limit, name, pickled) for name in names]
    return unique_keys([(n.removesuffix(".npy"), a) for n, a in zip(names, arrays, strict=True)])


def parse_npy(stream: IO[bytes], limit: int, name: str = "it", pickled: Any = None) -> Any:
    """The header is checked first, and nothing is unpickled."""
    with refusing("it is cut off, or is not an .npy file ({})."):
        size, has_objects = _declared(stream)
        if has_objects and pickled is None:
            raise InvalidInputError(
                f"{name} holds pickled Python objects, which are never loaded. Save dense arrays, "
                "or one sparse matrix with scipy.sparse.save_npz."
            )
        limits.require_unpacked(size, limit)
        stream.seek(0)
        array = pickled if has_objects else np.lib.format.read_array(stream)
        if not has_objects and stream.read(1):  # at the end, zipfile also tests its checksum
            raise InvalidInputError("it has more data after an array. Save several with savez.")
    return array


def _declared(stream: IO[bytes]) -> tuple[int, bool]:
    """The bytes that the array would take as floats, and whether it holds Python objects."""
    if np.lib.format.read_magic(stream) == (1, 0):
        shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
    else:
        shape, _, dtype = np.lib.format.read_array_header_2_0(stream)
    return abs(math.prod(shape)) * max(dtype.itemsize, 8), dtype.hasobject
