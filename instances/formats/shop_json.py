"""The shop's own JSON file, laid out with one machine or operation to a line."""

import json
from typing import Any

from paretoshop.instances.files import PathLike, located, read_json
from paretoshop.instances.formats.options import Options, chosen
from paretoshop.instances.formats.oversights import report_oversights
from paretoshop.instances.formats.stored_shop import is_result, shop_of_result
from paretoshop.instances.shop import Shop


def read_shop_json(path: PathLike, options: Options) -> Shop:
    """A shop file, the shop that a result file holds, or matrices of times and machines."""
    document = read_json(path, options.encoding)
    with located(path):
        if isinstance(document, dict) and "format" in document:
            chosen([""], options.index)
        else:
            from paretoshop.instances.formats.matrix_json import chosen_fields  # It loads the tables' code.

            document = chosen_fields(document, path, options.index)
        shop = shop_of_result(document) if is_result(document) else Shop.from_dict(document)
    report_oversights(shop, path)
    return shop


def without_labels(fields: dict[str, Any]) -> dict[str, Any]:
    """A shop's object with no `id`, `info` or `known_until`, which change no schedule."""

    def without(record: dict[str, Any], label: str) -> dict[str, Any]:
        return {key: value for key, value in record.items() if key != label}

    def without_ids(record: dict[str, Any]) -> dict[str, Any]:
        if record.get("routes"):
            return record | {"routes": list(map(without_ids, record["routes"]))}
        return record | {"operations": [without(operation, "id") for operation in record["operations"]]}

    jobs = [without_ids(without(job, "info")) for job in fields["jobs"]]
    tariff = {"tariff": without(fields["tariff"], "known_until")} if "tariff" in fields else {}
    return fields | {"jobs": jobs} | tariff


def json_text(shop: Shop) -> str:
    fields = shop.to_dict()
    machines, jobs = fields.pop("machines"), fields.pop("jobs")
    entries = [
        *(f"{_inline(key)}: {_inline(value)}" for key, value in fields.items()),
        f'"machines": [{_one_to_a_line(list(map(_inline, machines)), 2)}]',
        f'"jobs": [{_one_to_a_line(list(map(_job, jobs)), 2)}]',
    ]
    return f"{{{_one_to_a_line(entries, 1)}}}\n"


def _job(job: dict[str, Any], depth: int = 3) -> str:
    """Or one of its routes."""
    key = "routes" if job.get("routes") else "operations"
    parts = [_job(part, depth + 1) if key == "routes" else _inline(part) for part in job.pop(key)]
    return f'{_inline(job)[:-1]}, "{key}": [{_one_to_a_line(parts, depth)}]}}'


def _one_to_a_line(entries: list[str], depth: int) -> str:
    return ",".join(f"\n{'  ' * depth}{entry}" for entry in entries) + f"\n{'  ' * (depth - 1)}"


def _inline(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)
