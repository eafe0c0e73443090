"""Prove each kind of claim on the built-in games, and on published plants if they are given."""

import os
from pathlib import Path

from ..output import Output, command_line, print_targets
from .games import Plants
from .tables import TABLES

parser = command_line("measurements.md", __doc__)
parser.add_argument("tables", nargs="*", help=f"any of {', '.join(TABLES)}; by default all")
parser.add_argument(
    "--plants",
    type=Path,
    default=os.environ.get("FLIPDYN_PLANTS"),
    help="a folder laid out as docs/measurements.md says; by default $FLIPDYN_PLANTS",
)
arguments = parser.parse_args()
if unknown := [name for name in arguments.tables if name not in TABLES]:
    parser.error(f"there is no table {unknown[0]}. Choose from {', '.join(TABLES)}.")
if arguments.plants and not arguments.plants.is_dir():
    parser.error(f"{arguments.plants} is not a folder.")

output, plants = Output.from_arguments(arguments), Plants(arguments.plants)
for name in arguments.tables or TABLES:
    table = TABLES[name](plants)
    if table.rows:
        output.table(name, table.header, table.rows)
        print_targets(table.targets)
    else:
        print(f"\nSkipped {name}, which needs published plants. Name their folder with --plants.")
