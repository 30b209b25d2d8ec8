"""What the tables share: the choice of rows, and the record of finished runs."""

import csv
import json
import runpy
import sys
import tempfile
import traceback
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from statistics import mean
from typing import Any, NamedTuple

import paretoshop as ps

Outcome = dict[str, Any]
Rows = Iterable[Sequence[object]]  # of a table, the titles first


class Trial(NamedTuple):
    """The terms of one run."""

    seconds: float
    seed: int
    referee: Path | None

    def solve(self, shop: Any, objectives: Any = None, **options: Any) -> ps.Result:
        _warm_up()
        result = ps.solve(shop, objectives, **{"time_limit": self.seconds, "seed": self.seed} | options)
        if self.referee and not result.shop.time_zone:  # a judge need not know when clocks change
            judge_by(self.referee)(result)
        return result


@dataclass
class Bench:
    """Makes the runs that are chosen and not yet on record, one at a time."""

    record: Path
    data: Path | None = None
    shops: Path | None = None
    planted: Path | None = None
    referee: Path | None = None
    only: Sequence[str] = ("",)
    sample: int | None = None
    seeds: int = 1
    seconds: float = 10
    is_dry: bool = False
    to_do: Counter[str] = field(default_factory=Counter)  # by table, the seconds that a dry run left out
    seeds_by_row: dict[str, int] = field(default_factory=dict)
    failures: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._outcomes: dict[tuple[str, float], dict[int, Outcome]] = defaultdict(dict)
        if self.record.exists():
            for line in self.record.read_text(encoding="utf-8").splitlines():
                name, seconds, seed, outcome = json.loads(line)
                self._outcomes[name, seconds][seed] = outcome

    def runs(
        self,
        name: str,
        measure: Callable[[Trial], Outcome],
        *,
        cost: float = 1,
        is_sampled: bool = True,
    ) -> list[Outcome]:
        """All that are on record for a row, by seed. One takes about `cost` times the time limit at most."""
        outcomes = self._outcomes[name, self.seconds]
        is_chosen = is_sampled and name.startswith(tuple(self.only))
        if is_chosen:
            for seed in sorted(set(range(1, self.seeds + 1)) - outcomes.keys()):
                if self.is_dry:
                    self.to_do[name.partition("/")[0]] += round(cost * self.seconds)
                    continue
                try:
                    outcomes[seed] = measure(Trial(self.seconds, seed, self.referee))
                except Exception:  # the other runs need not wait for the cure
                    traceback.print_exc()
                    self.failures.append(name)
                    continue
                with self.record.open("a", encoding="utf-8") as file:
                    print(json.dumps([name, self.seconds, seed, outcomes[seed]]), file=file)
                print(f"{name}, seed {seed}: {outcomes[seed]}", file=sys.stderr, flush=True)
        self.seeds_by_row[name] = len(outcomes)
        return [outcomes[seed] for seed in sorted(outcomes)]

    def group(
        self, prefix: str, rows: dict[str, Callable[[Trial], Outcome]], cost: float = 1
    ) -> dict[str, list[Outcome]]:
        """The same for a sample of several rows. Those with no run are left out."""
        sampled = spread(list(rows), self.sample)
        found = {
            name: self.runs(f"{prefix}/{name}", measure, cost=cost, is_sampled=name in sampled)
            for name, measure in rows.items()
        }
        return {name: runs for name, runs in found.items() if runs}


def spread(names: list[str], count: int | None) -> list[str]:
    """The middle one of each of so many equal parts. Families are listed by size."""
    if count is None or count >= len(names):
        return names
    if count == len(names) - 1:  # the middles lie between rows, and would round to the same ones
        return names[1:]
    return [names[round((len(names) - 1) * (2 * part + 1) / (2 * count))] for part in range(count)]


def means(found: dict[str, list[Outcome]], key: str) -> list[float]:
    """Each row's mean over its seeds."""
    return [mean(run[key] for run in runs) for runs in found.values()]


def rows_of(path: Path) -> list[dict[str, str]]:
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def judge_by(path: Path) -> Callable[[ps.Result], None]:
    """An outside judge of results, from a Python file that defines `judge(shop, result)`."""
    judge = runpy.run_path(str(path))["judge"]

    def judge_file(result: ps.Result) -> None:
        with tempfile.TemporaryDirectory() as folder:
            result.save(file := Path(folder) / "result.json")
            document = json.loads(file.read_text(encoding="utf-8"))
        judge(document["shop"], document)

    return judge_file


@cache
def _warm_up() -> None:
    """Keep imports and the loading of kernels out of the first shop's time."""
    for name in ("flow-8x2x3", "nanjing"):
        ps.solve(name, time_limit=1)
