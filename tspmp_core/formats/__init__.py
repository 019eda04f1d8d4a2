"""Reading and writing instances, campaigns and plans. `docs/formats.md` describes the files.

The modules at this level choose a file's format and read TOML and JSON. They use `conf` and
`tables` for the other formats. All instance readers end in `validation`, and everything rests
on `text`, which knows nothing of the model.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
