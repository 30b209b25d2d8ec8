"""Readers and writers of shop files."""

from paretoshop.instances.files import PathLike, located, read_json
from paretoshop.instances.shop import Shop


def read(path: PathLike) -> Shop:
    """Read a shop file."""
    document = read_json(path)
    with located(path):
        return Shop.from_dict(document)
