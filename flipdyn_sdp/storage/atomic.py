"""Writes that leave either the old file or the whole new one."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from .._types import PathLike
from ..errors import InvalidInputError


def check_target(path: PathLike, suffixes: tuple[str, ...] = ()) -> Path:
    """Refuse a path that cannot be written, before the work that would fill it."""
    path = Path(path)
    if suffixes and path.suffix.lower() not in suffixes:
        raise InvalidInputError(f"cannot write {path}: end its name in {' or '.join(suffixes)}.")
    if path.exists() and not path.is_file():
        raise InvalidInputError(f"cannot write {path}: it is not a regular file. Name a file.")
    if not path.parent.is_dir():
        raise InvalidInputError(f"cannot write {path}: create the folder {path.parent} first.")
    if not os.access(path.resolve().parent, os.W_OK):
        raise InvalidInputError(f"cannot write {path}: the folder is read-only. Choose another.")
    return path


@contextmanager
def atomic_write(path: PathLike) -> Iterator[BinaryIO]:
    target = check_target(path).resolve()
    draft = target.with_name(f".{os.urandom(8).hex()}.tmp")
    try:
        with open(draft, "xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        raise InvalidInputError(
            f"cannot write {path}: {error.strerror or error}. Any earlier file is unchanged."
        ) from None
    finally:
        draft.unlink(missing_ok=True)
