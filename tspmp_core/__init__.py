"""Instances, scores, solvers and statistics for software-project scheduling.

The public names are listed in `__init__.pyi` and load on first use, because numba and scipy
take a second to import and most commands need neither.
"""

import lazy_loader

from tspmp_core.compat.paths import redirect as _redirect_old_paths

_redirect_old_paths()
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
