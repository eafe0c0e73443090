"""Regenerate the paper's figures and thresholds, and test what it says of them."""

from ..output import Output
from . import baselines, claims, proved, thresholds, values

output = Output.from_command_line("reproduction.md", __doc__)
for part in (thresholds, values, baselines, proved, claims):
    part.report(output)
