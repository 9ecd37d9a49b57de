"""Randomized Constraints Consensus: distributed robust mixed-integer convex optimization.

The names in `__init__.pyi` are the stable interface; each loads on first use. `docs/engine.md` is
the guide.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
