"""A comparison of fronts as a file."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from paretoshop.comparing import Comparison
from paretoshop.instances.errors import InputError
from paretoshop.instances.files import PathLike, require_writable, write_text
from paretoshop.outputs import protect_inputs
from paretoshop.reports.text_tables import TABLE_EXTENSIONS, write_table


def require_comparison_output(path: PathLike, inputs: Iterable[object]) -> None:
    if Path(path).suffix.lower() not in (".json", *TABLE_EXTENSIONS):
        raise InputError(f"{path}: a comparison is written as .json, {', '.join(TABLE_EXTENSIONS)}")
    protect_inputs(path, inputs)
    require_writable(path)


def save_comparison(comparison: Comparison, path: PathLike) -> None:
    if Path(path).suffix.lower() == ".json":
        write_text(path, json.dumps(comparison.to_dict(), indent=1) + "\n")
        return
    yardstick: dict[str, Any] = {"against": comparison.against}
    for name, (low, high) in comparison.normalisation.items():
        corner = comparison.reference_point[name]
        yardstick |= {f"{name} 0 at": low, f"{name} 1 at": high, f"{name} reference point": corner}
    rows = [
        {
            "front": name,
            **scores,
            **{f"covers {b}": c for b, c in comparison.coverage[name].items()},
            **yardstick,
        }
        for name, scores in comparison.indicators.items()
    ]
    write_table(rows, path)
