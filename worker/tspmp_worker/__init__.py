"""The service: workers, the store, the campaign client and the embedded server.

The public names are listed in `__init__.pyi` and load on first use.
"""

import lazy_loader

import tspmp_core  # noqa: F401 (it redirects our old module paths too)

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
