"""The bundled shops: JSON files, and folders that hold an export with its map."""

from functools import cache
from pathlib import Path

from paretoshop.instances.errors import InputError, suggestion
from paretoshop.instances.files import read_json
from paretoshop.instances.formats.notices import held
from paretoshop.instances.formats.options import Options
from paretoshop.instances.formats.reading import read_shop
from paretoshop.instances.origin import Origin
from paretoshop.instances.shop import Shop

FOLDER = Path(__file__).parent
_MAP = "map.csv"


def case_names() -> list[str]:
    return sorted(
        path.stem for path in (*FOLDER.glob("*.json"), *(each.parent for each in FOLDER.glob(f"*/{_MAP}")))
    )


def case(name: str) -> Shop:
    """The bundled shop of this `name`."""
    if name not in case_names():
        raise InputError(f'no bundled case "{name}".{suggestion(name, case_names())}')
    titles = FOLDER / name / _MAP
    return _export(titles) if titles.exists() else Shop.from_dict(read_json(FOLDER / f"{name}.json"))


@cache
def _export(titles: Path) -> Shop:
    first, *more = sorted(path for path in titles.parent.glob("*.csv") if path != titles)
    with held():
        shop = read_shop(first, Options(with_=tuple(more), map=titles))
    return shop.with_origin(
        Origin(shop.origin.notes)
    )  # Lists keep our titles, so that they open with no map.


def cases() -> dict[str, Shop]:
    """All bundled shops by name."""
    return {name: case(name) for name in case_names()}
