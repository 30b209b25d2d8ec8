"""What a study's folder holds, as tables."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from paretoshop.front_sources import GivenFront, aligned
from paretoshop.fronts.indicators import INDICATORS, Front, ReferenceSet
from paretoshop.fronts.result import Result
from paretoshop.fronts.result_file import read_result
from paretoshop.instances.errors import InputError
from paretoshop.instances.files import PathLike, located
from paretoshop.instances.schedule import Floats
from paretoshop.studies.analysis import Table, against_control, analyse, too_few_seeds, too_few_shops
from paretoshop.studies.folder import Folder, ListedRun, ListedShop, Rows, RunRecord
from paretoshop.studies.single_run import STEPS

Records = dict[ListedRun, RunRecord]
_TIME_TOLERANCE, _SPARE_SECONDS = 1.1, 0.5  # a busy machine makes any run a little late


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """What a study's folder holds.

    Attributes:
        name, folder, indicators: As the plan and the call gave them.
        tables: By name, each a list of rows. docs/studies.md lists their columns.
        missing: How many of the plan's runs have not been tried yet.
        notes: What may make the comparison unfair.
    """

    name: str
    folder: Path
    indicators: tuple[str, ...]
    tables: dict[str, Table]
    missing: int
    notes: tuple[str, ...] = ()

    def result(self, shop: str, method: str | None, seed: int = 0) -> Result:
        """The front of one `shop`, `method` and `seed`. With None as the method, the shop's reference run."""
        folder = Folder(self.folder)
        for run in folder.manifest().runs:
            if (run.shop, run.method, run.seed) == (shop, method, seed):
                return read_result(folder.result_path(run))
        raise InputError(f'the study has no run of "{method}" on "{shop}" with the seed {seed}')

    def __repr__(self) -> str:
        done, failed = len(self.tables["runs"]), len(self.tables["failures"])
        return f"<Study in {self.folder}: {done} runs, {failed} failed, {self.missing} to do>"


def read_study(folder: PathLike) -> Study:
    """Open a study's `folder`, finished or not, and work out its tables from the stored runs."""
    stored = Folder(folder)
    manifest = stored.manifest()
    records = {run: record for run in manifest.runs if (record := stored.record(run))}
    tables: dict[str, Table] = {"runs": [], "yardsticks": [], "convergence": [], "seeds_only": []}
    for shop in manifest.shops:
        done = {run: record for run, record in records.items() if run.shop == shop.name and not record.error}
        has_reference_run = any(run.shop == shop.name and run.method is None for run in manifest.runs)
        with located(stored.path):
            for name, rows in _measure(shop, done, has_reference_run).items():
                tables[name] += rows
    tables |= analyse(tables["runs"], manifest.indicators, manifest.methods)
    control = manifest.control or manifest.methods[0].name
    against = {row["shop"]: row["against"] for row in tables["yardsticks"]}
    tables["journal"] = [
        row | {"against": against.get(row["shop"])}
        for indicator in manifest.indicators
        for row in against_control(tables["runs"], indicator, control, tables["seeds_only"])
    ]
    tables["design"] = [
        {"method": method.name} | method.levels for method in manifest.methods if method.levels
    ]
    seedings = {run: record for run in manifest.seedings or () if (record := stored.record(run))}
    tables["failures"] = [
        _named(run) | {"error": r.error} for run, r in (seedings | records).items() if r.error
    ]
    used = dict.fromkeys(pair for record in records.values() for pair in record.versions.items())
    tables["versions"] = [{"name": name, "version": version} for name, version in used]
    missing, notes = (
        len(manifest.runs) - len(records),
        (*_notes(tables, records), *_notes_on_seeds(records, seedings)),
    )
    return Study(manifest.name, stored.path, manifest.indicators, tables, missing, notes)


def _notes(tables: dict[str, Table], records: Records) -> Iterator[str]:
    if remark := too_few_seeds(tables["runs"]):
        yield remark
    overspent = Counter(run["method"] for run in tables["runs"] if run["over_budget"])
    for method, count in overspent.items():
        yield f'"{method}" overspent its budget in {count} of its runs, so its scores flatter it.'
    uncounted = dict.fromkeys(
        run.method
        for run, record in records.items()
        if run.method and record.values and not record.stats.get("evaluations")
        if record.arguments.get("evaluations") and not record.arguments.get("time_limit")
    )
    for method in uncounted:
        yield f'"{method}" counted no evaluations, so nothing shows that it kept to its budget.'
    if remark := too_few_shops(tables["runs"]):
        yield remark
    if unproved := dict.fromkeys(
        row["shop"] for row in tables["yardsticks"] if row["against"] == "best known"
    ):
        yield (
            f"The reference is not a proved front on {', '.join(unproved)}. "
            "The scores there are against the best points that it or any run found."
        )
    if len(used := [row["version"] for row in tables["versions"] if row["name"] == "paretoshop"]) > 1:
        yield f"The runs come from different versions of paretoshop: {', '.join(used)}."


def _notes_on_seeds(records: Records, seedings: Records) -> Iterator[str]:
    """What would come out otherwise in a new folder, whatever the evaluations and seeds."""
    cut_short = [f"runs/{run.file}.json" for run, record in seedings.items() if record.status == "partial"]
    if cut_short:
        yield (
            "Exact search ran out of exact_seconds, so its points depend on the clock. They are stored and "
            f"reused. To repeat the study elsewhere, give them as warm_start: {', '.join(cut_short[:3])}"
            + (" and more." if len(cut_short) > 3 else ".")
        )
    starts = defaultdict[tuple[str, str | None], set[str]](set)
    for run, record in records.items():
        if not record.error:
            starts[run.shop, run.method].add(str(record.seeds))
    for method in dict.fromkeys(method for (_, method), seeds in starts.items() if len(seeds) > 1):
        yield f'The runs of "{method}" did not all start from the same points. A new folder makes them.'


def _is_over_budget(record: RunRecord) -> bool:
    evaluations, seconds = record.arguments.get("evaluations"), record.arguments.get("time_limit")
    if evaluations and record.stats.get("evaluations", 0) > evaluations:
        return True
    return bool(seconds and record.stats.get("seconds", 0) > seconds * _TIME_TOLERANCE + _SPARE_SECONDS)


def _named(run: ListedRun) -> dict[str, Any]:
    return {"shop": run.shop, "method": run.method, "seed": run.seed}


def _measure(shop: ListedShop, records: Records, has_reference_run: bool) -> dict[str, Table]:
    """Score one shop's runs against one reference set."""
    runs = {run: record for run, record in records.items() if run.method is not None}
    references = [_given(shop, record) for run, record in records.items() if run.method is None]
    if shop.values is not None:
        references = [_given(shop, shop)]
    references = [given for given in references if len(given.values) or given.bounds is not None]
    seeded = {
        run: record.replace(values=record.seeds, bounds=None) for run, record in runs.items() if record.seeds
    }
    everything = aligned([*(_given(shop, r) for r in [*runs.values(), *seeded.values()]), *references])
    fronts, reference = everything[: len(runs)], everything[-1] if references else None
    if not any(len(front.values) for front in fronts):
        nothing = dict.fromkeys(INDICATORS) | {"points": 0}
        return {"runs": [_run_row(run, record, nothing) for run, record in runs.items()]}
    corner = None if shop.reference_point is None else np.array(shop.reference_point)
    with located(shop.name):
        best_known = has_reference_run or shop.bounds is not None
        reference_set = ReferenceSet(fronts, reference, corner, best_known=best_known)
    scores = map(reference_set.score, fronts)
    return {
        "runs": [_run_row(*pair, score) for pair, score in zip(runs.items(), scores, strict=True)],
        "seeds_only": [
            _named(run) | {"method": f"{run.method}, seeds only"} | reference_set.score(front)
            for run, front in zip(seeded, everything[len(runs) :], strict=False)
        ],
        "yardsticks": [{"shop": shop.name} | row for row in reference_set.describe(shop.objectives)],
        "convergence": [{"shop": shop.name} | row for row in _convergence(runs, reference_set)],
    }


def _given(shop: ListedShop, source: RunRecord | ListedShop) -> GivenFront:
    def rows(listed: Rows | None) -> Floats | None:
        if listed and any(len(row) != len(shop.objectives) for row in listed):
            raise InputError(f"a front of {shop.name} lacks a value for each objective")
        return None if listed is None else np.array(listed, dtype=float).reshape(-1, len(shop.objectives))

    values = rows(source.values)
    assert values is not None
    if isinstance(source, ListedShop):
        return GivenFront(shop.name, shop.objectives, values, rows(source.bounds), slack=rows(source.slack))
    population = source.stats.get("population")
    return GivenFront(shop.name, shop.objectives, values, rows(source.bounds), population=population)


def _run_row(run: ListedRun, record: RunRecord, scores: dict[str, Any]) -> dict[str, Any]:
    effort = {key: record.stats.get(key) for key in ("evaluations", "seconds")}
    more = {"file": f"runs/{run.file}.json", "over_budget": _is_over_budget(record)}
    return _named(run) | {"status": record.status} | scores | effort | more


def _convergence(runs: Records, reference_set: ReferenceSet) -> Iterator[dict[str, Any]]:
    """Each method's mean hypervolume ratio over the seeds, through its budget."""
    for method in dict.fromkeys(run.method for run in runs):
        records = [record for run, record in runs.items() if run.method == method]
        counted = all(r.arguments.get("evaluations") and r.stats.get("evaluations") for r in records)
        unit = "evaluations" if counted else "seconds"
        budget = max(r.arguments["evaluations"] for r in records) if counted else 0
        marks = np.arange(1, STEPS + 1) * max(budget, *(r.stats.get(unit, 0) for r in records)) / STEPS
        # Until a run first reports, what it has found is unknown, which is not the same as nothing.
        known_from = max(getattr(r.history[0], unit) if r.history else 0 for r in records)
        marks = marks[marks >= min(known_from, marks[-1])]
        curves = np.array([_curve(record, unit, marks, reference_set) for record in records])
        for spent, ratios in zip(marks.tolist(), curves.T, strict=True):
            spread = {"mean": float(ratios.mean()), "min": float(ratios.min()), "max": float(ratios.max())}
            yield {"method": method, "unit": unit, "spent": spent} | spread


def _curve(record: RunRecord, unit: str, marks: Floats, reference_set: ReferenceSet) -> Floats:
    found = np.zeros((0, len(reference_set.reference_point)))
    ratios = np.zeros(len(marks))
    for step in record.history:
        found = Front.of(np.concatenate([found, np.reshape(step.values, (-1, found.shape[1]))])).values
        ratios[marks >= getattr(step, unit)] = reference_set.hypervolume_ratio(found)
    # The result may hold fewer points than the run saw, and the curve must end at the run's score.
    final = reference_set.hypervolume_ratio(np.array(record.values))
    return np.where(marks >= record.stats.get(unit, 0) * (1 - 1e-12), final, ratios.clip(max=final))
