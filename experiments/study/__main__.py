"""How the gaps vary with the game, where they come from, and what an SDP gains on them."""

from ..output import Output
from . import factors, feasibility, sdp, sources, stiff, summed

output = Output.from_command_line("gap-study.md", __doc__)
for part in (factors, sources, feasibility, stiff, summed):
    part.report(output)
sdp.report(Output(output.folder, output.page and output.page.with_name("lmis.md")))
