"""Runs that another program did, such as PlatEMO. A study scores their fronts beside its own."""

import glob
import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from paretoshop.front_sources import FrontSource, GivenFront, read_front
from paretoshop.instances.errors import InputError
from paretoshop.instances.files import located
from paretoshop.instances.frames import taking_frames
from paretoshop.instances.shop import Shop
from paretoshop.studies.folder import OUTSIDE, ListedRun, ListedShop, RunRecord, run_file
from paretoshop.studies.plan import MethodEntry


def outside_runs(
    entry: MethodEntry, listed: ListedShop, shop: Shop, home: Path
) -> Iterator[tuple[ListedRun, RunRecord]]:
    """They are numbered from 1, which stands in for their seeds."""
    with located(f"{entry.name} on {listed.name}"):
        sources = _sources(entry.runs, listed.name, home)
        fronts = [front for each in enumerate(sources, 1) for front in _fronts(*each, listed, shop)]
    for number, front in enumerate(fronts, 1):
        record = RunRecord(
            arguments={"source": front.name},
            status=OUTSIDE,
            values=front.values.tolist(),
            slack=None if front.slack is None else front.slack.tolist(),
            stats={"population": front.population},
        )
        file = run_file(listed.name, entry.name, number, record.model_dump())
        yield ListedRun(shop=listed.name, method=entry.name, seed=number, file=file), record


def _sources(runs: object, shop: str, home: Path) -> list[FrontSource]:
    if isinstance(runs, Mapping):
        if shop not in runs:
            raise InputError(f'runs: there is no entry for "{shop}"')
        runs = runs[shop]
    if isinstance(runs, str | os.PathLike):
        pattern = os.fspath(runs).replace("{shop}", glob.escape(shop))
        if not (names := glob.glob(pattern, root_dir=home)):
            raise InputError(f'runs: no file "{pattern}" in {home.resolve()}')
        return [home / name for name in sorted(names, key=_by_numbers)]
    if not isinstance(runs, list | tuple) or not runs:
        raise InputError("runs: expected a pattern of files, or a list with a front for each run")
    return [home / each if isinstance(each, str | os.PathLike) else each for each in runs]


def _by_numbers(name: str) -> list[int | str]:
    """Run 10 follows run 9."""
    return [int(part) if place % 2 else part for place, part in enumerate(re.split(r"(\d+)", name))]


@taking_frames
def _fronts(number: int, source: FrontSource, listed: ListedShop, shop: Shop) -> list[GivenFront]:
    name = Path(source).name if isinstance(source, os.PathLike) else f"run {number}"
    front = read_front(source, name, shop, others=listed.objectives).on(listed.objectives)
    front.require_shop(shop)
    if not all(label.startswith("run ") for label in front.sources):
        raise InputError(f"{name} holds several algorithms. Give each a file and an entry of its own")
    return front.parts(f"{name}, ")
