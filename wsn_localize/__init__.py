"""Boxes that are sure to contain a sensor, computed by the anchors among themselves.

The names in `__init__.pyi` are the stable interface; each loads on first use. `docs/python.md` is
the guide.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
