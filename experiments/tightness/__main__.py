"""Prove each kind of claim on the built-in games, and on any plants under $FLIPDYN_PLANTS."""

import os
from pathlib import Path

from ..output import Output
from . import games, rows

output = Output.from_command_line("tightness.md", __doc__)
folder = os.environ.get("FLIPDYN_PLANTS")
plants = games.own() | (games.published(Path(folder)) if folder else {})
for name, (header, row) in rows.TABLES.items():
    output.table(name, ["plant", *header], [[plant, *row(at)] for plant, at in plants.items()])
