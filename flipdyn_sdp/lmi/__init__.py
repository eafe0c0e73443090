"""The LMIs, and the only importer of CVXPY. Names load on first use, since CVXPY is slow to."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
