"""Prove each kind of claim on the built-in games, and on published plants if they are given."""

import os
from pathlib import Path

from ..output import Output, command_line, print_targets
from .games import Plants
from .rows import merged
from .tables import TABLES, VARIANTS, prices_and_noise

choices = f"{', '.join(TABLES)}, or single rows of prices: {', '.join(VARIANTS)}"
parser = command_line("measurements.md", __doc__)
parser.add_argument("tables", nargs="*", help=f"any of {choices}; by default all")
parser.add_argument(
    "--plants",
    type=Path,
    default=os.environ.get("FLIPDYN_PLANTS"),
    help="a folder laid out as docs/measurements.md says; by default $FLIPDYN_PLANTS",
)
arguments = parser.parse_args()
if unknown := [name for name in arguments.tables if name not in TABLES | VARIANTS]:
    parser.error(f"there is no table {unknown[0]}. Choose from {choices}.")
if arguments.plants and not arguments.plants.is_dir():
    parser.error(f"{arguments.plants} is not a folder.")

output, plants = Output.from_arguments(arguments), Plants(arguments.plants)
for name in arguments.tables or TABLES:
    if name in VARIANTS:
        name, table = "prices", prices_and_noise(plants, [name])
        if output.page:
            labels = [variant.label for variant in VARIANTS.values()]
            table.rows = merged(output.page.read_text("utf-8"), name, table.rows, labels)
    else:
        table = TABLES[name](plants)
    if table.rows:
        output.table(name, table.header, table.rows)
        print_targets(table.targets)
    else:
        print(f"\nSkipped {name}, which needs published plants. Name their folder with --plants.")
