"""What a study's folder holds, as tables."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations, product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from paretoshop.front_sources import GivenFront, aligned
from paretoshop.fronts.dominance import covered
from paretoshop.fronts.indicators import COVERAGE, INDICATORS, Front, ReferenceSet, mean_coverage
from paretoshop.fronts.result import Result
from paretoshop.fronts.result_file import read_result
from paretoshop.instances.errors import InputError, suggestion
from paretoshop.instances.files import PathLike, located
from paretoshop.instances.frames import DataFrame, Records
from paretoshop.instances.schedule import Floats
from paretoshop.studies.analysis import Table, against_control, analyse, too_few_seeds, too_few_shops
from paretoshop.studies.beside_exact import REFERENCE_ROW, TimedFront, beside_exact
from paretoshop.studies.folder import OUTSIDE, Folder, ListedRun, ListedShop, Manifest, Rows, RunRecord
from paretoshop.studies.own_indicators import Indicator, StoredIndicator
from paretoshop.studies.single_run import STEPS

Runs = dict[ListedRun, RunRecord]
_SEEDS_ONLY = ", seeds only"
_TABLES_BY_SHOP = ("runs", "yardsticks", "convergence", "seeds_only", "exact", COVERAGE)
_TIME_TOLERANCE, _SPARE_SECONDS = 1.1, 0.5  # a busy machine makes any run a little late


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """What a study's folder holds.

    Attributes:
        name, folder, indicators: As the plan and the call gave them.
        tables: By name, each a list of rows with `to_frame()`. docs/studies.md lists their columns.
        missing: How many of the plan's runs have not been tried yet.
        notes: What may make the comparison unfair.
        reference_sets: By shop, the points that its runs are measured against.
    """

    name: str
    folder: Path
    indicators: tuple[str, ...]
    tables: dict[str, Records]
    missing: int
    notes: tuple[str, ...] = ()
    reference_sets: dict[str, Floats] = field(default_factory=dict)

    def result(self, shop: str, method: str | None, seed: int = 0) -> Result:
        """The front of one `shop`, `method` and `seed`. With None as the method, the shop's reference run."""
        folder = Folder(self.folder)
        for run in folder.manifest().runs:
            if (run.shop, run.method, run.seed) == (shop, method, seed):
                if (record := folder.record(run)) and record.status == OUTSIDE:
                    raise InputError(f"{run}: another program did this run, so it has no schedules")
                return read_result(folder.result_path(run))
        raise InputError(f'the study has no run of "{method}" on "{shop}" with the seed {seed}')

    def to_frame(self, table: str = "runs") -> DataFrame:
        """One of the tables as a DataFrame."""
        if table not in self.tables:
            raise InputError(f'a study has no table "{table}".{suggestion(table, self.tables)}')
        return self.tables[table].to_frame()

    def _repr_html_(self) -> str:
        return self.tables["journal"].as_html(repr(self), *self.notes)

    def __repr__(self) -> str:
        done, failed = len(self.tables["runs"]), len(self.tables["failures"])
        return f"<Study in {self.folder}: {done} runs, {failed} failed, {self.missing} to do>"


class _Fronts(NamedTuple):
    """One shop's fronts, with one spelling for each point, and what they are all measured against."""

    runs: dict[ListedRun, Front]
    seeds: dict[ListedRun, Front]
    reference: Front | None
    reference_set: ReferenceSet | None  # none if no run has a point

    def by_key(self) -> dict[str, Front]:
        """As `ListedIndicator.scores` has them."""
        seeds = {run.file + _SEEDS_ONLY: front for run, front in self.seeds.items()}
        return {run.file: front for run, front in self.runs.items()} | seeds


def store_own_scores(folder: Folder, indicators: Sequence[Indicator]) -> None:
    """A score may depend on the reference set, and so on all runs: this comes last."""
    manifest = folder.manifest()
    records, scores = (
        _records(folder, manifest.runs),
        {str(each): dict[str, float | None]() for each in indicators},
    )
    for shop in manifest.shops:
        fronts = _fronts(shop, manifest, records)
        for each, (key, front) in product(indicators, fronts.by_key().items()):
            if fronts.reference_set:
                scores[each][key] = each(front.values, fronts.reference_set.reference_set)
    listed = [each.replace(scores=scores[each.name]) for each in manifest.own_indicators or ()]
    folder.store_manifest(manifest.replace(own_indicators=listed))


def read_study(folder: PathLike) -> Study:
    """Open a study's `folder`, finished or not, and work out its tables from the stored runs."""
    stored = Folder(folder)
    manifest = stored.manifest()
    records, reference_sets, doubts = _records(stored, manifest.runs), {}, list[str]()
    own = {
        each.name: StoredIndicator(each.name, each.lower_is_better) for each in manifest.own_indicators or ()
    }
    indicators = tuple(own.get(name, name) for name in manifest.indicators if name != COVERAGE)
    tables: dict[str, Table] = {name: [] for name in _TABLES_BY_SHOP}
    for shop in manifest.shops:
        with located(stored.path):
            fronts = _fronts(shop, manifest, records)
            for name, rows in _measure(shop, manifest, records, fronts).items():
                tables[name] += [{"shop": shop.name} | row for row in rows]
        if fronts.reference_set:
            reference_sets[shop.name] = fronts.reference_set.reference_set
        doubts += _beyond_proof(fronts, records)
    tables |= analyse(tables["runs"], indicators, manifest.methods)
    control = manifest.control or manifest.methods[0].name
    against = {row["shop"]: row["against"] for row in tables["yardsticks"]}
    tables["journal"] = [
        row | {"against": against.get(row["shop"])}
        for indicator in indicators
        for row in against_control(tables["runs"], indicator, control, tables["seeds_only"])
    ]
    tables["design"] = [
        {"method": method.name} | method.levels for method in manifest.methods if method.levels
    ]
    seedings = _records(stored, manifest.seedings or ())
    tables["failures"] = [
        _named(run) | {"error": r.error} for run, r in (seedings | records).items() if r.error
    ]
    used = dict.fromkeys(pair for record in records.values() for pair in record.versions.items())
    tables["versions"] = [{"name": name, "version": version} for name, version in used]
    notes = (
        *doubts,
        *_notes(tables, records),
        *_notes_on_budgets(manifest, records),
        *_notes_on_seeds(records, seedings),
    )
    viewed = {name: Records(rows) for name, rows in tables.items()}
    missing = len(manifest.runs) - len(records)
    return Study(manifest.name, stored.path, indicators, viewed, missing, notes, reference_sets)


def _records(folder: Folder, runs: Iterable[ListedRun]) -> Runs:
    return {run: record for run in runs if (record := folder.record(run))}


def _notes(tables: dict[str, Table], records: Runs) -> Iterator[str]:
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


def _notes_on_budgets(manifest: Manifest, records: Runs) -> Iterator[str]:
    for method in dict.fromkeys(run.method for run, record in records.items() if record.status == OUTSIDE):
        yield f'Another program ran "{method}". Neither its schedules nor its budget were checked.'
    counted = {run.method for run, record in records.items() if record.arguments.get("evaluations")}
    kinds = {
        each.evaluation: each.name for each in manifest.methods if each.evaluation and each.name in counted
    }
    if len(kinds) > 1:
        listed = ", and ".join(f'"{method}" counts {kind}' for kind, method in kinds.items())
        yield f"Evaluations are not alike: {listed}. To rank these methods, give them a time_limit instead."


def _notes_on_seeds(records: Runs, seedings: Runs) -> Iterator[str]:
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


def _fronts(shop: ListedShop, manifest: Manifest, records: Runs) -> _Fronts:
    done = {run: record for run, record in records.items() if run.shop == shop.name and not record.error}
    runs = {run: record for run, record in done.items() if run.method is not None}
    references = [_given(shop, record) for run, record in done.items() if run.method is None]
    if shop.values is not None:
        references = [_given(shop, shop)]
    references = [given for given in references if len(given.values) or given.bounds is not None]
    seeded = {
        run: record.replace(values=record.seeds, bounds=None) for run, record in runs.items() if record.seeds
    }
    everything = aligned([*(_given(shop, r) for r in [*runs.values(), *seeded.values()]), *references])
    fronts, reference, reference_set = everything[: len(runs)], everything[-1] if references else None, None
    if any(len(front.values) for front in fronts):
        has_reference_run = any(run.shop == shop.name and run.method is None for run in manifest.runs)
        with located(shop.name):
            best_known = has_reference_run or shop.bounds is not None
            reference_set = ReferenceSet(fronts, reference, _corner(shop), best_known=best_known)
    seeds = dict(zip(seeded, everything[len(runs) :], strict=False))
    return _Fronts(dict(zip(runs, fronts, strict=True)), seeds, reference, reference_set)


def _corner(shop: ListedShop) -> Floats | None:
    return None if shop.reference_point is None else np.array(shop.reference_point)


def _measure(shop: ListedShop, manifest: Manifest, records: Runs, fronts: _Fronts) -> dict[str, Table]:
    """Score one shop's runs against one reference set."""
    reference_set = fronts.reference_set

    def scores(key: str, front: Front) -> dict[str, float | None]:
        built_in = reference_set.score(front) if reference_set else dict.fromkeys(INDICATORS) | {"points": 0}
        return built_in | {each.name: each.scores.get(key) for each in manifest.own_indicators or ()}

    runs = [_run_row(run, records[run], scores(run.file, front)) for run, front in fronts.runs.items()]
    if reference_set is None:
        return {"runs": runs}
    watched = {run: records[run] for run in fronts.runs if records[run].status != OUTSIDE}
    return {
        "runs": runs,
        "seeds_only": [
            _named(run) | {"method": f"{run.method}{_SEEDS_ONLY}"} | scores(run.file + _SEEDS_ONLY, front)
            for run, front in fronts.seeds.items()
        ],
        "yardsticks": reference_set.describe(shop.objectives),
        "convergence": list(_convergence(watched, reference_set)),
        "exact": _beside_exact(shop, records, fronts, reference_set),
        COVERAGE: list(_coverage(fronts.runs)) if COVERAGE in manifest.indicators else [],
    }


def _coverage(runs: dict[ListedRun, Front]) -> Iterator[dict[str, Any]]:
    methods = defaultdict[str | None, list[Floats]](list)
    for run, front in runs.items():
        methods[run.method].append(front.values)
    for (first, ours), (second, theirs) in combinations(methods.items(), 2):
        yield {
            "A": first,
            "B": second,
            "C(A, B)": mean_coverage(ours, theirs),
            "C(B, A)": mean_coverage(theirs, ours),
        }


def _beside_exact(shop: ListedShop, records: Runs, fronts: _Fronts, reference_set: ReferenceSet) -> Table:
    """Empty unless the reference has bounds, or some run is complete."""
    timed = [
        TimedFront(str(run.method), front, records[run].stats.get("seconds"))
        for run, front in fronts.runs.items()
    ]
    if fronts.reference and fronts.reference.bounds is not None:
        searches = (
            r.stats.get("seconds")
            for run, r in records.items()
            if (run.shop, run.method) == (shop.name, None)
        )
        timed.insert(0, TimedFront(REFERENCE_ROW, fronts.reference, next(searches, shop.seconds)))
        if reference_set.against != "exact front":
            reference_set = ReferenceSet(list(fronts.runs.values()), fronts.reference, _corner(shop))
    elif reference_set.against != "exact front":
        return []
    return list(beside_exact(timed, reference_set, shop.objectives))


def _beyond_proof(fronts: _Fronts, records: Runs) -> Iterator[str]:
    """An outside run comes without schedules, so the bounds are all that can show it to be wrong."""
    proofs = [f.bounds for f in (fronts.reference, *fronts.runs.values()) if f and f.bounds is not None]
    beyond = Counter[tuple[str, str | None]]()
    for run, front in fronts.runs.items():
        if proofs and records[run].status == OUTSIDE:
            is_possible = np.all([covered(front.values, by=bounds) for bounds in proofs], axis=0)
            beyond[run.shop, run.method] += int((~is_possible).sum())
    for (shop, method), count in (+beyond).items():
        yield (
            f'On {shop}, {count} points of "{method}" lie beyond what is proved possible, so its scores are '
            "wrong. Check its model and the order of its columns, and use verify."
        )


def _given(shop: ListedShop, source: RunRecord | ListedShop) -> GivenFront:
    def rows(listed: Rows | None) -> Floats | None:
        if listed and any(len(row) != len(shop.objectives) for row in listed):
            raise InputError(f"a front of {shop.name} lacks a value for each objective")
        return None if listed is None else np.array(listed, dtype=float).reshape(-1, len(shop.objectives))

    values = rows(source.values)
    assert values is not None
    population = None if isinstance(source, ListedShop) else source.stats.get("population")
    return GivenFront(shop.name, shop.objectives, values, rows(source.bounds), rows(source.slack), population)


def _run_row(run: ListedRun, record: RunRecord, scores: dict[str, Any]) -> dict[str, Any]:
    effort = {key: record.stats.get(key) for key in ("evaluations", "seconds")}
    more = {
        "file": record.arguments.get("source", f"runs/{run.file}.json"),
        "over_budget": _is_over_budget(record),
    }
    return _named(run) | {"status": record.status} | scores | effort | more


def _convergence(runs: Runs, reference_set: ReferenceSet) -> Iterator[dict[str, Any]]:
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
