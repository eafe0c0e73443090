"""Import modules with a switch on each check, so that one process can try every mutant."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from .checks import SWITCH, Check, instrumented


class Switch:
    """Disables the check `off`. It notes in `decisive` each check that disabling would change."""

    def __init__(self, files: Iterable[Path], folder: Path) -> None:
        self.checks: list[Check] = []
        self.off: int | None = None
        self.decisive: set[int] = set()
        self._trees = {
            file: instrumented(
                file.read_text("utf-8"), file.relative_to(folder).as_posix(), self.checks
            )
            for file in files
        }

    def install(self) -> None:
        """It must come before the first import of any of the files."""
        sys.meta_path.insert(0, self)

    def __call__(self, number: int, value: Any) -> Any:
        forced = self.checks[number].forced
        if forced is None:
            return () if number == self.off else self._watched(number, value)
        is_array = isinstance(value, np.ndarray | np.generic)
        if np.any(value.astype(bool) != forced) if is_array else bool(value) != forced:
            self.decisive.add(number)
        if number != self.off:
            return value
        return np.full(value.shape, forced)[()] if is_array else forced

    def _watched(self, number: int, items: Iterable[Any]) -> Iterator[Any]:
        for item in items:
            self.decisive.add(number)
            yield item

    def find_spec(self, name: str, path: Sequence[str] | None, _: Any = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path)
        if not (spec and spec.origin and (tree := self._trees.get(Path(spec.origin).resolve()))):
            return None
        switch = self

        class Loader(SourceFileLoader):
            def exec_module(self, module: ModuleType) -> None:
                setattr(module, SWITCH, switch)
                exec(compile(tree, self.path, "exec"), vars(module))

        spec.loader = Loader(name, spec.origin)
        return spec
