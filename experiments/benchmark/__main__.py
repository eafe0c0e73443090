"""Time each step of a proved result, and measure its memory. Run it on an idle machine."""

from ..output import Output
from .report import report

report(Output.from_command_line("measurements.md", __doc__))
