"""Type aliases shared across the package."""

import os
from collections.abc import Callable
from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
PathLike: TypeAlias = str | os.PathLike[str]
Progress: TypeAlias = Callable[[], object]  # called once per finished stage
