"""Finished rows on disk, one line each, which are only ever appended to a file of this format."""

import json
import re
import zlib
from typing import Any

from .. import limits
from .._types import PathLike
from ..errors import InvalidInputError, warn
from ..storage import decoding
from ..storage.atomic import atomic_write, check_target

FORMAT = 2
# Format 1 had only the paper's game, and never proved the intervals in its rows.
_FROM_FORMAT_1 = {"proved": False, "charging": "paper"}
_HEADER = "flipdyn sweep checkpoint, format"


class Checkpoint:
    """`rows` maps a point's key to its row. With no path, it lives in memory alone."""

    def __init__(self, path: PathLike | None) -> None:
        self.path = None if path is None else check_target(path)
        self.rows: dict[str, dict[str, Any]] = {}
        self._is_current = False  # whether the file exists, in this format
        if self.path is not None and self.path.exists() and self.path.stat().st_size:
            self._read(self.path)

    def add(self, key: str, row: dict[str, Any]) -> None:
        if self.path is not None:
            if not self._is_current:
                with atomic_write(self.path) as stream:
                    stream.write(f"{_HEADER} {FORMAT}".encode())
                    stream.writelines(_line(*entry).encode() for entry in self.rows.items())
                self._is_current = True
            _append(self.path, _line(key, row))
        self.rows[key] = row

    def _read(self, path: PathLike) -> None:
        with decoding.about(str(path)):
            data = decoding.read_bytes(path, limits.RESULT_FILE_BYTES)
            if data.startswith(_HEADER.encode()):
                data = data.replace(b"\0", b"")  # what a power cut can leave of the last write
            header, *lines = decoding.decode(data).strip().split("\n")
            match = re.fullmatch(f"{_HEADER} ([0-9]{{1,9}})", header.strip())
            if match is None:
                raise InvalidInputError("it is not a sweep checkpoint. Name another file.")
            if int(match[1]) > FORMAT:
                raise InvalidInputError("it is from a newer release. Upgrade flipdyn_sdp.")
        damaged, self._is_current = 0, int(match[1]) == FORMAT
        for line in filter(None, map(str.strip, lines)):
            checksum, _, text = line.partition(" ")
            if checksum == _checksum(text):
                entry = json.loads(text)
                self.rows[entry["key"]] = _FROM_FORMAT_1 | entry["row"]
            else:
                damaged += 1
        if damaged > 1:
            warn(f"{path} has {damaged} damaged lines. Those points are computed again.")


def _line(key: str, row: dict[str, Any]) -> str:
    # The newline leads, so that a line torn by a kill cannot spoil the next one.
    text = json.dumps({"key": key, "row": row})
    return f"\n{_checksum(text)} {text}"


def _append(path: PathLike, line: str) -> None:
    try:
        with open(path, "ab") as stream:
            stream.write(line.encode())
    except OSError as error:
        raise InvalidInputError(
            f"cannot write {path}: {error.strerror}. Its finished points are kept; mend that and "
            "run the sweep again."
        ) from None


def _checksum(text: str) -> str:
    return f"{zlib.crc32(text.encode()):08x}"
