"""Certified bounds on the value of FlipDyn takeover games.

Names load on first use, so that checking a certificate imports none of the solver.
"""

import lazy_loader

from . import _display

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
_display.tabulate = lambda result: __getattr__("tabulate")(result)
