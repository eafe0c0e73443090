"""Who pays for what in a simulation."""

from dataclasses import dataclass

from .._types import Array


@dataclass(frozen=True, eq=False, repr=False)
class Bill:
    """The parts of `Simulation.stage_costs`, which is `outlay` less `adversary`.

    Each is (runs, L + 1), and only `state` has a terminal cost in its last column.

    Attributes:
        state: xᵀGαx.
        control: uᵀMu.
        takeovers: the price of the defender's own attempts.
        adversary: what the adversary spends on its attempts, and on wᵀNw.
    """

    state: Array
    control: Array
    takeovers: Array
    adversary: Array

    @property
    def outlay(self) -> Array:
        """What the defender itself pays, with no credit for the adversary's spending."""
        return self.state + self.control + self.takeovers

    def means(self) -> dict[str, float]:
        """Each part and the outlay, summed over the stages and averaged over the runs."""
        parts = vars(self) | {"outlay": self.outlay}
        return {name: float((part / len(part)).sum()) for name, part in parts.items()}

    def __repr__(self) -> str:
        return f"Bill({', '.join(f'{name}={mean:.6g}' for name, mean in self.means().items())})"
