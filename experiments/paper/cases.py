"""The paper's four plants, with the costs that it publishes for them."""

from dataclasses import dataclass
from functools import cached_property

import flipdyn_sdp as fd


@dataclass(frozen=True)
class Case:
    name: str
    example: str
    base_G1: float
    base_N: float  # the paper's N* at `base_G1`
    mixed_G1: float  # its G1*
    mixed_N: float  # its N* at that G1*

    @cached_property
    def base(self) -> fd.Solution:
        return fd.solve(fd.example(self.example, G1=self.base_G1, N=self.base_N))

    @cached_property
    def mixed(self) -> fd.Solution:
        """The setting that the paper marks M-NE."""
        return fd.solve(fd.example(self.example, G1=self.mixed_G1, N=self.mixed_N))

    @property
    def settings(self) -> dict[str, fd.Solution]:
        return {f"G1 = {self.base_G1:g}": self.base, f"G1 = {self.mixed_G1:g}": self.mixed}


SCALAR = (
    Case("scalar, E = 0.85", "paper-scalar", 1, 0.25, 1.56, 0.39),
    Case("scalar, E = 1", "paper-scalar-marginal", 1, 1.51, 1.43, 2.17),
)
PLANAR = (
    Case("2-D, e = 0.85", "paper-2d", 1.35, 0.45, 1.67, 0.42),
    Case("2-D, e = 1", "paper-2d-marginal", 1.35, 3.40, 1.48, 3.73),
)
