"""The shop's own JSON file, laid out with one machine or operation to a line."""

import json
from typing import Any

from paretoshop.instances.files import PathLike, located, read_json
from paretoshop.instances.formats.oversights import report_oversights
from paretoshop.instances.shop import Shop


def read_shop_json(path: PathLike) -> Shop:
    """A shop file, or the shop that a result file holds."""
    document = read_json(path)
    if isinstance(document, dict) and str(document.get("format")).startswith("paretoshop-result/"):
        document = document.get("shop")
    with located(path):
        shop = Shop.from_dict(document)
    report_oversights(shop, path)
    return shop


def json_text(shop: Shop) -> str:
    fields = shop.to_dict()
    machines, jobs = fields.pop("machines"), fields.pop("jobs")
    entries = [
        *(f"{_inline(key)}: {_inline(value)}" for key, value in fields.items()),
        f'"machines": [{_one_to_a_line(list(map(_inline, machines)), 2)}]',
        f'"jobs": [{_one_to_a_line(list(map(_job, jobs)), 2)}]',
    ]
    return f"{{{_one_to_a_line(entries, 1)}}}\n"


def _job(job: dict[str, Any]) -> str:
    operations = _one_to_a_line(list(map(_inline, job.pop("operations"))), 3)
    return f'{_inline(job)[:-1]}, "operations": [{operations}]}}'


def _one_to_a_line(entries: list[str], depth: int) -> str:
    return ",".join(f"\n{'  ' * depth}{entry}" for entry in entries) + f"\n{'  ' * (depth - 1)}"


def _inline(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)
