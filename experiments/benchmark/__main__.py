"""Time each step of a proved result, and measure its memory. Run it on an idle machine."""

from ..output import Output, command_line
from .report import TABLES, report

parser = command_line("measurements.md", __doc__)
parser.add_argument("tables", nargs="*", help=f"any of {', '.join(TABLES)}; by default all")
arguments = parser.parse_args()
if unknown := [name for name in arguments.tables if name not in TABLES]:
    parser.error(f"there is no table {unknown[0]}. Choose from {', '.join(TABLES)}.")
report(Output.from_arguments(arguments), arguments.tables or TABLES)
