"""Points and results: dominance, the archive, bounds, indicators and the choice of a point."""

from collections.abc import Callable
from types import ModuleType

# A result can save and show itself, but pages and figures are built on this package. So the top package
# supplies them: a module with `save_result(result, path)` and `notebook_view(result)`.
load_writers: Callable[[], ModuleType]
