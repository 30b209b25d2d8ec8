"""What `verify` returns, and its files."""

import json
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, get_args

from paretoshop.fronts.outputs import require_output
from paretoshop.fronts.result import Point
from paretoshop.instances.errors import InputError
from paretoshop.instances.files import PathLike, write_text
from paretoshop.instances.formats.tables import Page, write_delimited, write_workbook
from paretoshop.instances.frames import DataFrame, Records
from paretoshop.instances.shop import Shop

VerdictName = Literal["optimal", "dominated", "impossible", "off_grid", "undecided"]
_SUFFIXES = (".json", ".csv", ".tsv", ".xlsx")


@dataclass(frozen=True)
class Verdict:
    """What is established about one claimed point.

    Attributes:
        values: The claimed values.
        verdict: The first of optimal, dominated, impossible and off_grid that holds, or else undecided.
        witness: A checked schedule that matches the point, beats it, or reaches it between ticks.
        reason: Why it is impossible, off the grid or undecided.
    """

    values: dict[str, float]
    verdict: VerdictName
    witness: Point | None = None
    reason: str = ""

    def to_dict(self) -> dict[str, Any]:
        witness = self.witness.to_dict() if self.witness else None
        return {"values": self.values, "verdict": self.verdict, "reason": self.reason, "witness": witness}


@dataclass(frozen=True, kw_only=True, repr=False)
class Verification:
    """The verdicts on a front, and the share of the true front's hypervolume that it holds.

    Attributes:
        shop, objectives: What the front is about.
        verdicts: In the order of the input.
        coverage: The share against the bound, which the true share is at least.
        coverage_of_known: The share against the best schedules known, which the true share is at most.
        front_complete: Whether the whole front is proved, so that the two are equal.
        front_points, matched_points: How many best points are known, and how many of them the claim has.
        horizon: The shop's own, or the one that was chosen for its calendars or tariff.
        notes: What the verdicts rest on.
        interrupted: Whether the search was stopped early.
    """

    shop: Shop
    objectives: tuple[str, ...]
    verdicts: tuple[Verdict, ...]
    coverage: float | None
    coverage_of_known: float | None
    front_complete: bool
    front_points: int
    matched_points: int
    horizon: float | None = None
    notes: tuple[str, ...] = ()
    interrupted: bool = False

    @property
    def counts(self) -> dict[str, int]:
        counted = Counter(each.verdict for each in self.verdicts)
        return {name: counted[name] for name in get_args(VerdictName)}

    def to_dict(self) -> dict[str, Any]:
        summary = {name: value for name, value in vars(self).items() if name not in ("shop", "verdicts")}
        return {
            "format": "paretoshop-verification/1",
            "shop": {"name": self.shop.name, "source": self.shop.source},
            **summary,
            "verdicts": [each.to_dict() for each in self.verdicts],
        }

    def save(self, path: PathLike) -> None:
        """Write .json, with the witnesses' schedules, or a table of the values as .csv, .tsv or .xlsx."""
        suffix = require_verdict_file(path)
        if suffix == ".json":
            write_text(path, json.dumps(self.to_dict(), allow_nan=False) + "\n")
            return
        header, rows = self._table()
        if suffix == ".xlsx":
            notes = [[text] for text in (self.shop.source, *self.notes) if text]
            write_workbook(path, [Page("Verdicts", header, rows), Page("Notes", ["note"], notes)])
        else:
            write_delimited(path, [header, *rows])

    def to_frame(self) -> DataFrame:
        """A row for each claimed point: its values, its verdict, its witness's values and the reason."""
        return self._records().to_frame()

    def _table(self) -> tuple[list[str], list[list[Any]]]:
        header = [*self.objectives, "verdict", *(f"witness {name}" for name in self.objectives), "reason"]
        return header, [
            [
                *each.values.values(),
                each.verdict,
                *(each.witness.values[name] if each.witness else None for name in self.objectives),
                each.reason,
            ]
            for each in self.verdicts
        ]

    def _records(self) -> Records:
        header, rows = self._table()
        return Records(dict(zip(header, row, strict=True)) for row in rows)

    def _repr_html_(self) -> str:
        return self._records().as_html(repr(self), *self.notes)

    def __repr__(self) -> str:
        return f"<Verification: {', '.join(f'{n} {name}' for name, n in self.counts.items() if n)}>"


def require_verdict_file(path: PathLike) -> str:
    """The file's extension, if verdicts can be written there."""
    suffix = Path(path).suffix.lower()
    if suffix not in _SUFFIXES:
        raise InputError(f"{path}: verdicts are written as {', '.join(_SUFFIXES)}")
    return require_output(path, _SUFFIXES)
