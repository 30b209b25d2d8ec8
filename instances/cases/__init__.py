"""The bundled shops."""

from pathlib import Path

from paretoshop.instances.errors import InputError, suggestion
from paretoshop.instances.files import read_json
from paretoshop.instances.shop import Shop

FOLDER = Path(__file__).parent


def case_names() -> list[str]:
    return sorted(path.stem for path in FOLDER.glob("*.json"))


def case(name: str) -> Shop:
    """The bundled shop of this `name`."""
    if name not in case_names():
        raise InputError(f'no bundled case "{name}".{suggestion(name, case_names())}')
    return Shop.from_dict(read_json(FOLDER / f"{name}.json"))


def cases() -> dict[str, Shop]:
    """All bundled shops by name."""
    return {name: case(name) for name in case_names()}
