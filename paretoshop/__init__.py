"""Exact and evolutionary Pareto fronts for energy-aware shop scheduling.

`map` and the names in `__all__` are the public interface, and all else is private. `__init__.pyi` lists
them. They are imported on first use, so that the command line starts quickly.
"""

from functools import partial
from importlib import import_module

import lazy_loader

from . import fronts

__version__ = "0.3.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__all__.remove("map")  # `from paretoshop import *` must not hide Python's own.

fronts.load_writers = partial(import_module, "paretoshop.reports.writing")
