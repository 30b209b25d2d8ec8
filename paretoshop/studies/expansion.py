"""From a plan to its runs. Every fault that can be found without running is found here."""

import glob
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cloudpickle

from paretoshop.front_sources import read_front
from paretoshop.fronts.run import AnyMethod
from paretoshop.fronts.sources import shop_from
from paretoshop.instances.cases import case_names
from paretoshop.instances.errors import InputError, suggestion
from paretoshop.instances.files import located
from paretoshop.instances.generators import generate
from paretoshop.instances.objectives import require_fields
from paretoshop.instances.shop import Shop
from paretoshop.methods import method_from
from paretoshop.solving import measured_objectives
from paretoshop.studies.designs import full_design, taguchi_design
from paretoshop.studies.folder import (
    STUDY_FORMAT,
    ListedMethod,
    ListedRun,
    ListedShop,
    Manifest,
    fingerprint,
    run_file,
)
from paretoshop.studies.plan import MOST_RUNS, MethodEntry, RunOptions, ShopEntry, StudyPlan
from paretoshop.studies.single_run import SingleRun
from paretoshop.studies.user_code import load_method

_BUDGET = ("time_limit", "evaluations")
_FACTORS_OF_SOLVE = (*_BUDGET, "exact_seconds")


@dataclass(frozen=True)
class _Instance:
    entry: ShopEntry
    shop: Shop
    listed: ListedShop
    reference: "_Variant | None"


@dataclass(frozen=True)
class _Variant:
    entry: MethodEntry
    listed: ListedMethod | None  # none for the reference
    method: AnyMethod
    pickled: bytes
    identity: str


def expand(plan: StudyPlan, home: Path, data: Path) -> tuple[Manifest, dict[ListedRun, SingleRun]]:
    """`home` is where the plan's own files lie, and `data` where its shops do."""
    instances = [s for number, e in enumerate(plan.shops, 1) for s in _instances(plan, e, number, home, data)]
    variants = [v for number, e in enumerate(plan.methods, 1) for v in _variants(e, number, home)]
    methods = tuple(variant.listed for variant in variants if variant.listed)
    _require_distinct("shops", (instance.listed.name for instance in instances))
    _require_distinct("methods", (method.name for method in methods))
    _require_known_methods(plan, {method.design for method in methods})
    if len(instances) * sum(len(variant.entry.seeds or plan.seeds) for variant in variants) > MOST_RUNS:
        raise InputError(f"the limit is {MOST_RUNS:,} runs")
    runs = dict(pair for instance in instances for pair in _runs(plan, instance, variants))
    manifest = Manifest(
        format=STUDY_FORMAT,
        name=plan.name,
        indicators=tuple(dict.fromkeys(plan.indicators)),
        figures=plan.figures,
        shops=tuple(instance.listed for instance in instances),
        methods=methods,
        runs=tuple(runs),
    )
    return manifest, runs


def _instances(plan: StudyPlan, entry: ShopEntry, number: int, home: Path, data: Path) -> Iterator[_Instance]:
    reference, variant = entry.reference or plan.reference, None
    if reference and reference.method is not None:
        with located("reference"):
            variant = _Variant(reference.as_method(), None, *_loaded(reference.as_method(), home))
    with located(f"shops, entry {number}"):
        for name, plain in _shops(entry, data):
            shop = generate("speeds", plain) if entry.speeds else plain
            objectives = entry.objectives or plan.objectives or shop.objectives
            listed = ListedShop(name=entry.name or name or f"shop {number}", objectives=objectives)
            if reference and reference.file:
                listed = _with_front(listed, shop, home / reference.file)
            yield _Instance(entry, shop, listed, variant)


def _with_front(listed: ListedShop, shop: Shop, path: Path) -> ListedShop:
    """The folder keeps its own copy of a reference's values, and so stands alone."""
    given = read_front(path, str(path), shop).on(listed.objectives)
    given.require_shop(shop)
    parts = {"values": given.values, "bounds": given.bounds, "slack": given.slack}
    return listed.replace(**{key: rows.tolist() for key, rows in parts.items() if rows is not None})


def _shops(entry: ShopEntry, data: Path) -> list[tuple[str, Shop]]:
    if entry.generate:
        shop = generate(**entry.generate.model_dump())
        return [(shop.name, shop)]
    if isinstance(entry.shop, Shop):
        return [(entry.shop.name, entry.shop)]
    given = str(entry.shop)
    if (data / given).is_file():
        paths = [data / given]
    elif given in case_names() or not (Path(given).suffix or glob.has_magic(given)):
        return [(given, shop_from(given))]
    elif not (paths := [data / path for path in sorted(glob.glob(given, root_dir=data))]):
        raise InputError(f'no file "{given}" in {data.resolve()}. If it lies elsewhere, give --data FOLDER')
    return [(path.stem, shop_from(path)) for path in paths]


def _variants(entry: MethodEntry, number: int, home: Path) -> Iterator[_Variant]:
    with located(f"methods, entry {number}"):
        method, pickled, identity = _loaded(entry, home)
        design = taguchi_design if entry.design == "taguchi" else full_design
        rows = design([len(levels) for levels in entry.factors.values()])
    name = entry.name or method.name
    for count, row in enumerate(rows, 1):
        levels = {factor: entry.factors[factor][i] for factor, i in zip(entry.factors, row, strict=True)}
        parts = [f"#{count}"] if len(levels) > 2 else [f"{key}={level}" for key, level in levels.items()]
        listed = ListedMethod(name=" ".join([name, *parts]), design=name, levels=levels)
        yield _Variant(entry, listed, method, pickled, identity)


def _loaded(entry: MethodEntry, home: Path) -> tuple[AnyMethod, bytes, str]:
    source, identity = load_method(entry.method, home)
    method = method_from(source)
    try:
        return method, cloudpickle.dumps(source), identity
    except Exception as error:
        raise InputError(f"{method.name} cannot be sent to another process: {error}") from None


def _runs(
    plan: StudyPlan, instance: _Instance, variants: list[_Variant]
) -> Iterator[tuple[ListedRun, SingleRun]]:
    shop, document = instance.listed.name, instance.shop.to_dict()
    content = fingerprint(document)
    for variant in [instance.reference, *variants] if instance.reference else variants:
        method = variant.listed.name if variant.listed else None
        with located(f"{method or 'the reference'} on {shop}"):
            arguments = _arguments(plan, instance, variant)
        for seed in variant.entry.seeds or plan.seeds:
            file = run_file(shop, method, seed, [content, variant.identity, arguments])
            run = ListedRun(shop=shop, method=method, seed=seed, file=file)
            yield run, SingleRun(document, variant.pickled, arguments | {"seed": seed})


def _arguments(plan: StudyPlan, instance: _Instance, variant: _Variant) -> dict[str, Any]:
    """For `solve`. A method's settings beat its shop's, and those beat the plan's."""
    levels = dict(variant.listed.levels) if variant.listed else {}
    as_factors = {key: levels.pop(key) for key in _FACTORS_OF_SOLVE if key in levels}
    layers = [
        entry.model_dump(include=set(RunOptions.model_fields), exclude_unset=True)
        for entry in (plan, instance.entry, variant.entry)
    ]
    settings: dict[str, Any] = {"workers": 1}
    for layer in [*layers, as_factors]:
        # A budget is taken whole: a method's own time limit also lifts the plan's evaluations.
        lifted = _BUDGET if layer.keys() & set(_BUDGET) else ()
        settings = {key: value for key, value in settings.items() if key not in lifted} | layer
    options, objectives = RunOptions.from_dict(settings), instance.listed.objectives
    require_fields(instance.shop, measured_objectives(objectives, options))
    for_this_shop = instance.entry.parameters.get(variant.listed.design, {}) if variant.listed else {}
    parameters = variant.entry.parameters | for_this_shop | levels
    with located("parameters"):
        variant.method.parameters.from_dict(parameters)
    return {
        "objectives": list(objectives),
        "parameters": parameters,
        **options.model_dump(exclude_unset=True),
    }


def _require_distinct(kind: str, names: Iterable[str]) -> None:
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise InputError(f'two {kind} are called "{name}". Give each entry a name of its own')


def _require_known_methods(plan: StudyPlan, names: set[str]) -> None:
    for number, entry in enumerate(plan.shops, 1):
        for name in entry.parameters.keys() - names:
            hint = suggestion(name, sorted(names))
            raise InputError(f'shops, entry {number}, parameters: the plan has no method "{name}".{hint}')
