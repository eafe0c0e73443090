"""How the gaps vary with the game, where they come from, and what an SDP or learning gains."""

from ..output import Output, command_line
from . import factors, feasibility, fits, learned, sdp, sources, stiff, summed

PARTS = {
    "factors": factors.report,
    "sources": sources.report,
    "feasibility": feasibility.report,
    "stiff": stiff.report,
    "summed": summed.report,
    "learned": learned.report,
    "fits": fits.report,
    "sdp": lambda to: sdp.report(Output(to.folder, to.page and to.page.with_name("lmis.md"))),
}

parser = command_line("gap-study.md", __doc__)
parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all")
arguments = parser.parse_args()
if unknown := [name for name in arguments.parts if name not in PARTS]:
    parser.error(f"there is no part {unknown[0]}. Choose from {', '.join(PARTS)}.")
output = Output.from_arguments(arguments)
for name in arguments.parts or PARTS:
    PARTS[name](output)
