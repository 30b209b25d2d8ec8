"""The plan of a study as its author writes it (see docs/studies.md), and its factorial designs."""

import math
import os
import tomllib
from collections.abc import Mapping, Sequence
from itertools import count, product
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, StrictBool, model_validator

from paretoshop.fronts.indicators import COVERAGE, INDICATORS
from paretoshop.fronts.own_objectives import own_among
from paretoshop.fronts.result import Result
from paretoshop.instances.errors import InputError, quoted, suggestion
from paretoshop.instances.fields import Name, Number
from paretoshop.instances.files import PathLike, located, read_text
from paretoshop.instances.objectives import listed_objectives, refuse_weights
from paretoshop.instances.records import Record
from paretoshop.instances.schedule import Ints
from paretoshop.instances.shop import Shop, require_format
from paretoshop.solving import Seed, SolveOptions

DEFAULT_INDICATORS = ("hypervolume_ratio", "igd_plus", "epsilon")
PLAN_FORMAT = "paretoshop-plan/1"
REFERENCE = "reference"  # as a warm start
MOST_RUNS = 1_000_000
PlanSource = PathLike | Mapping[str, Any]


def _seeds(given: object) -> object:
    """A count stands for the seeds from 1."""
    seeds = list(given) if isinstance(given, list | tuple | range) else given
    if isinstance(seeds, np.ndarray | np.integer):
        seeds = seeds.tolist()
    elif isinstance(seeds, list):
        seeds = [int(seed) if isinstance(seed, np.integer) else seed for seed in seeds]
    if type(seeds) is int and 0 < seeds <= MOST_RUNS:
        return list(range(1, seeds + 1))
    if not isinstance(seeds, list) or not seeds or any(type(seed) is not int for seed in seeds):
        raise InputError(f"expected a count from 1 to {MOST_RUNS:,}, or a list of whole numbers")
    if len(set(seeds)) < len(seeds):
        raise InputError("a seed appears twice")
    return seeds


def _objectives(given: object) -> object:
    """Each `Objective` is kept. The names are checked against each shop."""
    refuse_weights(given)
    if not isinstance(given, str | list | tuple):
        raise InputError(f"expected the names of objectives, not {quoted(given)}")
    own = {name.name: name for name in own_among([given] if isinstance(given, str) else given)}
    return tuple(own.get(name, name) for name in listed_objectives(given))


def _indicator(name: object) -> object:
    known = (*INDICATORS, COVERAGE)
    if not callable(name) and not (isinstance(name, str) and (name in known or ".py:" in name)):
        raise InputError(f'no indicator "{name}".{suggestion(name, known)}')
    return name


def _short_for(key: str) -> BeforeValidator:
    return BeforeValidator(lambda given: given if isinstance(given, dict) else {key: given})


Seeds = Annotated[tuple[Seed, ...], BeforeValidator(_seeds)]
Objectives = Annotated[tuple[Any, ...], BeforeValidator(_objectives)]
Constraints = tuple[Any, ...]  # each a `Constraint`, or its "file.py:name"
ReferencePoint = Any  # `corner_from` checks it against each shop's objectives


class RunOptions(SolveOptions):
    limits: dict[Any, Number] = Field(
        default_factory=dict
    )  # as a text, an `Objective` would lose its function

    @model_validator(mode="after")
    def _finite(self) -> Self:
        if self.time_limit is not None and math.isinf(self.time_limit):
            raise InputError("time_limit: must be finite")
        return self


def _warm_start(given: object) -> object:
    if given is False or isinstance(given, str | os.PathLike | Result):
        return given
    raise InputError(f'expected a result, its file, "{REFERENCE}" or false, not {quoted(given)}')


class SeededOptions(RunOptions):
    warm_start: Annotated[Any, BeforeValidator(_warm_start)] = None


class Generated(Record):
    kind: str = "flexible"
    seed: int = 1
    jobs: int | None = None
    machines: int | None = None
    operations: int | None = None
    flexibility: int | None = None
    features: str | tuple[str, ...] | None = None
    stages: int | None = None
    capacity: int | None = None
    sites: int | None = None


class ReferenceEntry(RunOptions):
    """A front in a file, or a method that runs once to make one."""

    file: Path | None = None
    method: Any = None
    parameters: dict[str, Any] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, given: object) -> object:
        if isinstance(given, dict):
            return given
        is_file = isinstance(given, Path) or (
            isinstance(given, str) and Path(given).suffix and ".py:" not in given
        )
        return {"file" if is_file else "method": given}

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.file is None) == (self.method is None):
            raise InputError('give either "file" or "method"')
        return self

    def as_method(self) -> "MethodEntry":
        return MethodEntry.from_dict(
            {key: getattr(self, key) for key in self.model_fields_set} | {"seeds": [0]}
        )


class ShopEntry(SeededOptions):
    shop: Any = None
    generate: Generated | None = None
    speeds: StrictBool = False
    name: Name | None = None
    objectives: Objectives | None = None
    constraints: Constraints | None = None
    reference: ReferenceEntry | None = None
    reference_point: ReferencePoint | None = None
    parameters: dict[str, dict[str, Any]] = Field(default_factory=dict)  # by method

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.shop is None) == (self.generate is None):
            raise InputError('give either "shop" or "generate"')
        if not isinstance(self.shop, Shop | str | Path | None) or self.shop == "":
            raise InputError(f"expected a file or the name of a bundled case, not {self.shop!r:.60}")
        return self


class MethodEntry(SeededOptions):
    method: Any = None
    runs: Any = None  # another program's fronts
    parameters: dict[str, Any] = Field(default_factory=dict)
    name: Name | None = None
    seeds: Seeds | None = None
    factors: dict[str, Annotated[tuple[Any, ...], Field(min_length=1)]] = Field(default_factory=dict)
    design: Literal["full", "taguchi"] = "full"

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.method is None) == (self.runs is None):
            raise InputError('give either "method" or "runs"')
        if self.runs is not None and self.model_fields_set != {"name", "runs"}:
            raise InputError('the "runs" of another program take a "name", and nothing else')
        if self.gives("limits"):
            raise InputError("limits belong to the plan or to a shop, so that all methods solve one problem")
        for factor, levels in self.factors.items():
            if factor in self.parameters:
                raise InputError(f'"{factor}" is both a parameter and a factor')
            if len(set(map(repr, levels))) < len(levels):
                raise InputError(f"factors, {factor}: a level appears twice")
        return self


class StudyPlan(SeededOptions):
    """A whole plan. Its settings hold wherever a shop or a method gives none."""

    format: str = PLAN_FORMAT
    name: str = ""
    shops: Annotated[tuple[Annotated[ShopEntry, _short_for("shop")], ...], Field(min_length=1)]
    methods: Annotated[tuple[Annotated[MethodEntry, _short_for("method")], ...], Field(min_length=1)]
    reference: ReferenceEntry | None = None
    reference_point: ReferencePoint | None = None
    control: str | None = None
    objectives: Objectives | None = None
    constraints: Constraints = ()
    seeds: Seeds = (1, 2, 3, 4, 5)
    indicators: Annotated[tuple[Annotated[Any, BeforeValidator(_indicator)], ...], Field(min_length=1)] = (
        DEFAULT_INDICATORS
    )
    figures: tuple[Literal["png", "svg", "pdf"], ...] = ("png",)


def read_plan(source: PlanSource) -> StudyPlan:
    if not isinstance(source, Mapping | str | os.PathLike):
        raise InputError(f"expected a plan as a dict or the path of a TOML file, not {source!r:.60}")
    fields = dict(source) if isinstance(source, Mapping) else _read_toml(source)
    with located(plan_label(source)):
        require_format(fields.get("format", PLAN_FORMAT), PLAN_FORMAT)
        return StudyPlan.from_dict(fields)


def plan_label(source: PlanSource) -> str:
    return "the plan" if isinstance(source, Mapping) else str(source)


def _read_toml(path: PathLike) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path}: the TOML is nested too deeply") from None
    except ValueError as error:
        raise InputError(f"{path}: not TOML: {error}") from None


_FIELD_SIZES = (2, 3, 4, 5, 7)
_TIMES_IN_GF4 = np.array([[0, 0, 0, 0], [0, 1, 2, 3], [0, 2, 3, 1], [0, 3, 1, 2]])
MOST_COMBINATIONS = 10_000


def full_design(level_counts: Sequence[int]) -> list[tuple[int, ...]]:
    if math.prod(level_counts) > MOST_COMBINATIONS:
        raise InputError(f'more than {MOST_COMBINATIONS:,} combinations. Use design = "taguchi"')
    return list(product(*map(range, level_counts)))


def taguchi_design(level_counts: Sequence[int]) -> list[tuple[int, ...]]:
    """The smallest orthogonal array of the series L4, L8, L16…, L9, L27…, L16, L25 or L49.

    A factor with fewer levels than the array repeats its first ones (Taguchi's dummy levels), which
    keeps the main effects independent of each other.
    """
    if max(level_counts, default=0) > _FIELD_SIZES[-1]:
        raise InputError(f"a Taguchi design takes at most {_FIELD_SIZES[-1]} levels for a factor")
    size = next(size for size in _FIELD_SIZES if size >= max(level_counts, default=0))
    digits = next(n for n in count(1) if (size**n - 1) // (size - 1) >= len(level_counts))
    if size**digits >= math.prod(level_counts):
        return full_design(level_counts)
    rows = np.array(list(product(range(size), repeat=digits)))
    # Rao and Hamming: one column for each direction of the vector space. The axes come first.
    # With 1 as its last digit, a direction's levels first appear in the order that the plan lists them.
    directions = [row for row in rows if row.any() and row[row > 0][-1] == 1]
    directions.sort(key=lambda row: (np.count_nonzero(row) > 1, -np.count_nonzero(row), (-row).tolist()))
    columns = [_dot(rows, row, size) % levels for row, levels in zip(directions, level_counts, strict=False)]
    return list(map(tuple, np.column_stack(columns).tolist()))


def _dot(rows: Ints, direction: Ints, size: int) -> Ints:
    """Inner products in the finite field of this size."""
    products: Ints = (
        np.bitwise_xor.reduce(_TIMES_IN_GF4[rows, direction], axis=1)
        if size == 4
        else rows @ direction % size
    )
    return products
