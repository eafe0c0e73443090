"""`verify`: hand a file or a result in memory to the checker."""

import os
from typing import Any

from .._types import Progress
from ..certificate.break_even import KEY as BREAK_EVEN
from ..certificate.break_even import read_break_even
from ..certificate.encoding import read_document
from ..certificate.fields import Malformed
from ..certificate.reading import read_certificate
from ..certificate.records import Certificate
from ..checker.arithmetic import ARITHMETICS
from ..checker.break_even import check_break_even
from ..checker.memory import Memory
from ..checker.run import check
from ..errors import InvalidInputError
from .report import Report, worded


def require_arithmetic(arithmetic: str) -> None:
    if arithmetic not in ARITHMETICS:
        raise InvalidInputError(f"unknown arithmetic {arithmetic!r:.40}. Choose fast or flint.")


def verify(
    result: Any,
    *,
    arithmetic: str = "fast",
    progress: Progress | None = None,
    proof_progress: Progress | None = None,
) -> Report:
    """Prove the claims of a result, taking each stored float as exact and trusting no solver.

    Args:
        result: the path of a saved result, a `Bounds` or a `BreakEven`. A solution or a policy is
            certified first.
        arithmetic: "fast" works in NumPy with rigorous error bounds, and sends only what that
            cannot decide to python-flint. "flint" proves everything there, and trusts no BLAS.
            A fall-back that is slow gives a warning that says why.
        progress: called once for each stage.
        proof_progress: called for each level of a claim's tree, and for each test in flint.

    Returns:
        A `Report`. `ok` says whether every claim was proved, and printing it says what they were.

    Raises:
        ResultFileError: the file is cut off, foreign or newer, or it has a number that a double
            cannot hold. Any other fault in it is a failure in the report.
        LimitError: checking would cost more than `limits.CHECK_SECONDS`.
        NumericalError: this process does not round as IEEE 754 says.

    >>> import flipdyn_sdp as fd
    >>> bounds = fd.certify(fd.solve(fd.example("paper-scalar")))
    >>> fd.verify(bounds.with_claims(bounds.at([1]))).ok
    True
    """
    return examine(result, arithmetic, progress, proof_progress)[0]


def examine(
    result: Any,
    arithmetic: str,
    progress: Progress | None = None,
    proof_progress: Progress | None = None,
    memory: Memory | None = None,
) -> tuple[Report, Certificate | None]:
    """`verify`, and what it read. With one `memory`, a result can be proved claim by claim."""
    require_arithmetic(arithmetic)
    if isinstance(result, str | os.PathLike):
        document = read_document(result)
    else:
        from .files import to_document  # here, so that checking a file imports none of the solver

        document = to_document(result)
    try:
        stored = read_break_even(document) if BREAK_EVEN in document else read_certificate(document)
    except Malformed as error:
        return Report((str(error),)), None
    if isinstance(stored, Certificate):
        return worded(check(stored, arithmetic, progress, proof_progress, memory)), stored
    return worded(check_break_even(stored, arithmetic, progress, proof_progress)), None
