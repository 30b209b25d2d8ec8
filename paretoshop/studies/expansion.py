"""From a plan to its runs. Every fault that can be found without running is found here."""

import glob
import hashlib
import inspect
import math
import os
import runpy
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from itertools import product
from pathlib import Path
from types import FunctionType
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from paretoshop.front_sources import read_front
from paretoshop.fronts.indicators import COVERAGE, corner_from
from paretoshop.fronts.own_objectives import (
    Constraint,
    Objective,
    constraints_among,
    own_among,
    resolved,
    violations_of,
    with_constraints,
)
from paretoshop.fronts.result import Result
from paretoshop.fronts.run import AnyMethod, Method
from paretoshop.fronts.sources import result_from, shop_from
from paretoshop.instances.cases import case_names
from paretoshop.instances.errors import InputError, suggestion
from paretoshop.instances.files import PathLike, located, read_bytes
from paretoshop.instances.formats.shop_json import without_labels
from paretoshop.instances.generators import generate
from paretoshop.instances.objectives import require_fields
from paretoshop.instances.shop import Shop
from paretoshop.instances.wall_clock import patterns_move
from paretoshop.methods import evaluation_of, is_pymoo_algorithm, method_from
from paretoshop.solving import DEFAULT_TIME_LIMIT, require_ability
from paretoshop.studies.folder import (
    STUDY_FORMAT,
    ListedIndicator,
    ListedMethod,
    ListedRun,
    ListedShop,
    Manifest,
    RunRecord,
    fingerprint,
    run_file,
)
from paretoshop.studies.outside_runs import outside_runs
from paretoshop.studies.own_indicators import Indicator, indicator_from
from paretoshop.studies.plan import (
    DEFAULT_INDICATORS,
    MOST_RUNS,
    REFERENCE,
    MethodEntry,
    RunOptions,
    ShopEntry,
    StudyPlan,
    full_design,
    taguchi_design,
)
from paretoshop.studies.single_run import SingleRun

_BUDGET = ("time_limit", "evaluations")
_SHARED_WITH_SEEDING = ("objectives", "limits", "resolution", "workers")
_FACTORS_OF_SOLVE = (*_BUDGET, "exact_seconds")


@dataclass(frozen=True)
class _Instance:
    entry: ShopEntry
    shop: Shop
    listed: ListedShop
    reference: "_Variant | Path | None"
    own: dict[str, tuple[Objective, str]]  # by the plan's spelling, with a text that changes with it


@dataclass(frozen=True)
class _Variant:
    entry: MethodEntry
    listed: ListedMethod | None  # none for the reference
    method: AnyMethod
    pickled: bytes
    identity: str


class Expansion(NamedTuple):
    manifest: Manifest
    runs: dict[ListedRun, SingleRun]
    outside_runs: dict[ListedRun, RunRecord]
    own_indicators: list[Indicator]


def expand(plan: StudyPlan, home: Path, data: Path) -> Expansion:
    """`home` is where the plan's own files lie, and `data` where its shops do."""
    instances = [s for number, e in enumerate(plan.shops, 1) for s in _instances(plan, e, number, home, data)]
    variants, methods = list[_Variant](), list[ListedMethod]()
    for number, entry in enumerate(plan.methods, 1):
        if entry.runs is None:
            variants += (added := list(_variants(entry, number, home)))
            methods += [variant.listed for variant in added if variant.listed]
        else:
            methods.append(ListedMethod(name=entry.name, design=entry.name))
    indicators = _indicators(plan, home)
    own = [indicator for indicator in indicators if isinstance(indicator, Indicator)]
    _require_distinct("shops", (instance.listed.name for instance in instances))
    _require_distinct("methods", (method.name for method in methods))
    _require_known_methods(plan, {method.design for method in methods})
    if plan.control is not None and plan.control not in (names := [method.name for method in methods]):
        raise InputError(
            f'control: the plan has no method "{plan.control}".{suggestion(plan.control, names)}'
        )
    if len(instances) * sum(len(variant.entry.seeds or plan.seeds) for variant in variants) > MOST_RUNS:
        raise InputError(f"the limit is {MOST_RUNS:,} runs")
    runs = dict(pair for instance in instances for pair in _runs(plan, instance, variants, home))
    outside = dict(
        pair
        for instance, entry in product(instances, plan.methods)
        if entry.runs is not None
        for pair in outside_runs(entry, instance.listed, instance.shop, home)
    )
    shop_order = {instance.listed.name: place for place, instance in enumerate(instances)}
    method_order = {None: -1} | {method.name: place for place, method in enumerate(methods)}
    listed = [*(run for run, single in runs.items() if not single.is_seeding), *outside]
    seedings = tuple(run for run, single in runs.items() if single.is_seeding)
    manifest = Manifest(
        format=STUDY_FORMAT,
        name=plan.name,
        indicators=tuple(map(str, indicators)),
        figures=plan.figures,
        shops=tuple(instance.listed for instance in instances),
        methods=methods,
        runs=sorted(listed, key=lambda run: (shop_order[run.shop], method_order[run.method])),
        control=plan.control,
        seedings=seedings or None,
        own_indicators=[ListedIndicator(name=str(each), lower_is_better=each.lower_is_better) for each in own]
        or None,
    )
    return Expansion(manifest, runs, outside, own)


def _indicators(plan: StudyPlan, home: Path) -> list[str]:
    """A plan in a file gives one of the user's own as "file.py:name"."""
    indicators: list[str] = []
    with located("indicators"):
        for given in plan.indicators:
            if not callable(given) and ".py:" in given:
                given = load_method(given, home)[0]
            if callable(given) or given not in indicators:
                indicators.append(indicator_from(given) if callable(given) else given)
        _require_distinct("indicators", indicators)
    return [*DEFAULT_INDICATORS, COVERAGE] if indicators == [COVERAGE] else indicators


def _instances(plan: StudyPlan, entry: ShopEntry, number: int, home: Path, data: Path) -> Iterator[_Instance]:
    reference, variant = entry.reference or plan.reference, None
    if reference and reference.method is not None:
        with located("reference"):
            variant = _Variant(reference.as_method(), None, *_loaded(reference.as_method(), home))
    with located(f"shops, entry {number}"):
        names, limits = (
            entry.objectives or plan.objectives,
            entry.limits if entry.gives("limits") else plan.limits,
        )
        own = _own_objectives([*(names or ()), *limits], home)
        own |= _own_constraints(
            plan.constraints if entry.constraints is None else entry.constraints, own, home
        )
        limited = dict.fromkeys(_with_own(limits, own))
        point = plan.reference_point if entry.reference_point is None else entry.reference_point
        for name, plain in _shops(entry, data):
            shop = generate("speeds", plain) if entry.speeds else plain
            objectives = tuple(map(str, resolved(shop, _with_own(names or shop.objectives, own), limited)[0]))
            listed = ListedShop(name=entry.name or name or f"shop {number}", objectives=objectives)
            if point is not None:
                listed = listed.replace(reference_point=corner_from(point, objectives).tolist())
            file = _file_for(listed.name, home, reference.file) if reference and reference.file else None
            yield _Instance(
                entry, shop, _with_front(listed, shop, file, own) if file else listed, file or variant, own
            )


def _file_for(shop: str, home: Path, pattern: PathLike) -> Path:
    return home / os.fspath(pattern).replace("{shop}", shop)


def _own_objectives(names: list[Any], home: Path) -> dict[str, tuple[Objective, str]]:
    """A plan in a file gives one as "file.py:name", which is an `Objective` or the function of one."""
    own = {name.name: (name, _identity_of_own(name)) for name in own_among(names)}
    for name in names:
        if isinstance(name, str) and ".py:" in name and name not in own:
            found, identity = load_method(name, home)
            own[name] = (
                found if isinstance(found, Objective) else Objective(name.split(":")[-1], found),
                identity,
            )
    return own


def _own_constraints(
    given: Iterable[Any], taken: Iterable[str], home: Path
) -> dict[str, tuple[Objective, str]]:
    """Likewise: a `Constraint`, or the check of one."""
    constraints, files = [], []
    for each in given:
        found, file = load_method(each, home) if isinstance(each, str) else (each, "")
        is_check = isinstance(each, str) and callable(found)
        constraints.append(Constraint(each.split(":")[-1], found) if is_check else found)
        files.append(file)
    violations = violations_of(constraints)
    for name in set(violations).intersection(taken):
        raise InputError(f'"{name}" names both a constraint and an objective')
    return {
        own.name: (own, file + _identity_of_own(own)) for own, file in zip(violations, files, strict=True)
    }


def _identity_of_own(own: Objective) -> str:
    return _digest((_source(own.function) + _source(own.cpsat)).encode())


def _with_own(names: Iterable[Any], own: dict[str, tuple[Objective, str]]) -> list[Any]:
    by_name = {objective.name: objective for objective, _ in own.values()}
    return [own[name][0] if name in own else by_name.get(name, name) for name in names]


def _with_front(
    listed: ListedShop, shop: Shop, path: Path, own: dict[str, tuple[Objective, str]]
) -> ListedShop:
    """The folder keeps its own copy of a reference's values, and so stands alone."""
    given = read_front(path, str(path), shop, others=listed.objectives).on(listed.objectives)
    given.require_shop(shop)
    ours = sorted(each.name for each in constraints_among(objective for objective, _ in own.values()))
    if given.result and (theirs := sorted(given.result.constraints)) != ours:
        raise InputError(f"{path} was solved under the constraints {theirs}, but the plan has {ours}")
    parts = {"values": given.values, "bounds": given.bounds, "slack": given.slack}
    listed = listed.replace(seconds=given.result.stats.get("seconds")) if given.result else listed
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
        listed = ListedMethod(
            name=" ".join([name, *parts]), design=name, levels=levels, evaluation=evaluation_of(entry.method)
        )
        yield _Variant(entry, listed, method, pickled, identity)


def _loaded(entry: MethodEntry, home: Path) -> tuple[AnyMethod, bytes, str]:
    source, identity = load_method(entry.method, home)
    method = method_from(source)
    try:
        return method, cloudpickle.dumps(source), identity
    except Exception as error:
        raise InputError(f"{method.name} cannot be sent to another process: {error}") from None


def _runs(
    plan: StudyPlan, instance: _Instance, variants: list[_Variant], home: Path
) -> Iterator[tuple[ListedRun, SingleRun]]:
    shop, document = instance.listed.name, instance.shop.to_dict()
    content, identities = (
        fingerprint(without_labels(document)),
        [identity for _, identity in instance.own.values()],
    )
    if patterns_move(instance.shop):
        content += " on the wall clock"  # runs that were stored with its patterns in elapsed time are stale
    try:
        own = cloudpickle.dumps([objective for objective, _ in instance.own.values()])
    except Exception as error:
        raise InputError(f"an objective or a constraint cannot be sent to another process: {error}") from None

    def listed(method: str | None, seed: int, identity: str, single: SingleRun) -> ListedRun:
        parts = [content, identity, single.arguments, *identities, *_identity_of(single.warm_start)]
        return ListedRun(shop=shop, method=method, seed=seed, file=run_file(shop, method, seed, parts))

    reference: ListedRun | Path | None = instance.reference if isinstance(instance.reference, Path) else None
    for variant in [instance.reference, *variants] if isinstance(instance.reference, _Variant) else variants:
        method = variant.listed.name if variant.listed else None
        with located(f"{method or 'the reference'} on {shop}"):
            arguments = _arguments(plan, instance, variant)
            start = _warm_start(plan, instance, variant, reference, home) if method else None
        single = SingleRun(document, variant.pickled, arguments, own, start)
        runs = [listed(method, seed, variant.identity, single) for seed in variant.entry.seeds or plan.seeds]
        if method is None:
            reference = runs[0]
        elif arguments.get("exact_seconds"):
            # How far an exact search gets depends on the clock, so it runs once and all seeds share it.
            seeding = SingleRun(
                document, cloudpickle.dumps("cpsat"), _seeding_arguments(arguments), own, start
            )
            single = replace(single, warm_start=(source := listed("exact seeds", 0, "cpsat", seeding)))
            yield source, replace(seeding, is_seeding=True)
        for run in runs:
            yield run, replace(single, arguments=arguments | {"seed": run.seed})


def _seeding_arguments(arguments: dict[str, Any]) -> dict[str, Any]:
    most = arguments.get("time_limit") or (math.inf if arguments.get("evaluations") else DEFAULT_TIME_LIMIT)
    shared = {key: arguments[key] for key in _SHARED_WITH_SEEDING if key in arguments}
    return shared | {"time_limit": min(arguments["exact_seconds"], most)}


def _warm_start(
    plan: StudyPlan, instance: _Instance, variant: _Variant, reference: ListedRun | Path | None, home: Path
) -> ListedRun | Result | None:
    entries = variant.entry, instance.entry, plan
    given: Any = next((entry.warm_start for entry in entries if entry.gives("warm_start")), False)
    if given is False:
        return None
    with located("warm_start"):
        if given == REFERENCE:
            if reference is None:
                raise InputError("the plan names no reference for this shop")
            if isinstance(given := reference, ListedRun):
                return given
        elif not isinstance(given, Result):
            given = _file_for(instance.listed.name, home, given)
        result = result_from(given)
        read_front(result, "it").require_shop(instance.shop)
    return result


def _identity_of(warm_start: ListedRun | Result | None) -> list[str]:
    if isinstance(warm_start, Result):
        return [fingerprint([point.to_dict() for point in warm_start.points])]
    return [warm_start.file] if warm_start else []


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
    limits = dict(zip(_with_own(options.limits, instance.own), options.limits.values(), strict=True))
    limits = with_constraints(limits, constraints_among(own for own, _ in instance.own.values()))
    names, limited = resolved(instance.shop, _with_own(objectives, instance.own), limits)
    require_ability(variant.method, names, limited, options)
    require_fields(instance.shop, [name for name in (*names, *limited) if not isinstance(name, Objective)])
    if limits:
        options = options.replace(limits=dict(zip(map(str, limited), limits.values(), strict=True)))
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


def load_method(given: Any, folder: Path) -> tuple[Any, str]:
    """The method that "file.py:function" or "module:function" names, and a text that changes with it.

    A method's name, a function and a `Method` stand for themselves.
    """
    if not isinstance(given, str):
        return given, _digest(_source(given).encode())
    home, colon, name = given.rpartition(":")
    if not colon:
        if given.endswith(".py"):
            raise InputError(f'name the function too, as in "{given}:search"')
        return given, given
    is_file = home.endswith(".py")
    content = read_bytes(folder / home) if is_file else b""
    try:
        names = _run_file(folder / home) if is_file else vars(import_module(home))
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot load {home}: {type(error).__name__}: {error}") from None
    usable = [
        k
        for k, v in names.items()
        if callable(v) or isinstance(v, Method | Constraint) or is_pymoo_algorithm(v)
    ]
    if name not in usable:
        raise InputError(f'{home} has no function "{name}".{suggestion(name, usable)}')
    return names[name], f"{name} {_digest(content or _source(names[name]).encode())}"


def _run_file(path: Path) -> dict[str, Any]:
    """Its functions belong to no importable module, so they travel to the workers by value."""
    if (folder := str(path.resolve().parent)) not in sys.path:
        sys.path.append(folder)  # for the modules beside it
    return runpy.run_path(str(path), run_name="paretoshop_plan_method")


def _source(code: Any, depth: int = 4) -> str:
    """The text of a function and of those that it wraps, with the plain values that are bound to it."""
    if isinstance(code, str | int | float):
        return repr(code)
    if is_pymoo_algorithm(code):
        return _settings(code)
    text, bound = "", list[object]()
    if isinstance(code, tuple):
        bound += code
    elif isinstance(code, Method):
        bound += [code.name, code.search]
    elif isinstance(code, partial):
        bound += [code.func, *code.args, *code.keywords.items()]
    elif inspect.isfunction(code):
        bound += [*inspect.getclosurevars(code).nonlocals.values(), code.__defaults__]
        text = "" if (code.__module__ or "").startswith("paretoshop.") else _text(code)
    elif callable(code):
        text = getattr(code, "__qualname__", type(code).__qualname__)
    return " ".join([text, *(_source(value, depth - 1) for value in bound if depth)])


def _settings(part: Any, depth: int = 6) -> str:
    """The classes and plain values that make up an algorithm of pymoo's."""
    if isinstance(part, np.ndarray):
        return str(part.tolist())
    if inspect.isroutine(part) or isinstance(part, partial):
        return _source(part)
    if isinstance(part, list | tuple):
        return str([_settings(item, depth - 1) for item in part if depth])
    fields = part if isinstance(part, dict) else getattr(part, "__dict__", None)
    if fields is None:
        return repr(part) if isinstance(part, str | int | float | None) else ""
    return type(part).__name__ + str(
        {key: _settings(value, depth - 1) for key, value in fields.items() if depth}
    )


def _text(function: FunctionType) -> str:
    try:
        return inspect.getsource(function)
    except OSError:  # typed at a prompt
        return function.__code__.co_code.hex() + _source(function.__code__.co_consts)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()[:16]
