"""Turning a shop into another format, or into a MILP for another solver."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from paretoshop.fronts.outputs import require_output
from paretoshop.fronts.sources import ShopFile, ShopSource, shop_from
from paretoshop.instances.errors import InputError
from paretoshop.instances.files import PathLike
from paretoshop.instances.formats import WRITABLE, write
from paretoshop.instances.objectives import known_objectives, require_fields

_MODELS = (".lp", ".mps")


def convert(
    shop: ShopSource,
    out: PathLike,
    objectives: str | Iterable[str] | None = None,
    *,
    limits: Mapping[str, float | str] | None = None,
    lossy: bool = False,
) -> None:
    """Write a shop in another format, or as a MILP.

    Args:
        shop: A shop, its file, or the name of a bundled case.
        out: The file, whose extension names the format. `.lp` and `.mps` give a MILP.
        objectives: A MILP minimises the first. In other formats they become the shop's own.
        limits: A MILP's upper limits on objectives.
        lossy: Lets a benchmark format leave out the fields that it cannot hold.
    """
    suffix = require_output(
        out, WRITABLE + _MODELS, inputs=[shop], is_shop=Path(out).suffix.lower() in WRITABLE
    )
    if limits and suffix not in _MODELS:
        raise InputError(f"{out}: a shop file holds no limits. They are for .lp and .mps")
    source = shop_from(shop)
    if suffix in _MODELS:
        from paretoshop.exact.milp.export import export_model

        export_model(source, out, objectives, limits)
        return
    if objectives is not None:
        source = source.replace(objectives=known_objectives(objectives, source))
        require_fields(source, source.objectives)
    write(source, out, lossy=lossy, map=shop.options.map if isinstance(shop, ShopFile) else None)
