"""How the gaps between the bounds vary with the game, and where Lemma 1 stops being feasible."""

from ..output import Output
from . import factors, feasibility, stiff, summed

output = Output.from_command_line("gap-study.md", __doc__)
for part in (factors, feasibility, stiff, summed):
    part.report(output)
