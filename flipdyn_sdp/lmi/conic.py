"""The seam to the conic solvers, which is safe in threads. It is slow to import."""

import threading
from typing import Any

import cvxpy as cp

# CVXPY keeps global state while it compiles, and SCS swaps the process's handler of Ctrl-C.
LOCK = threading.RLock()
_SCS_INTERRUPTED = -5


class Problem(cp.Problem):
    """Callers judge the point and never the status, so this one warns of no status.

    Silencing CVXPY's own warning would change the warning filters, which all threads share.
    """

    def unpack_results(self, solution: Any, chain: Any, inverse_data: Any) -> None:
        if isinstance(solution, dict) and solution["info"]["status_val"] == _SCS_INTERRUPTED:
            raise KeyboardInterrupt
        self.points = chain.invert(solution, inverse_data).primal_vars or {}

    def point(self, variable: Any) -> Any:
        """The variable's value from the last solve, or None."""
        return self.points.get(variable.id)
