"""The study folder, version 1. Its layout never changes: docs/studies.md describes it."""

import hashlib
import json
import os
import re
from pathlib import Path
from typing import Any

from pydantic import Field

from paretoshop.fronts.result import Result
from paretoshop.fronts.result_file import write_result
from paretoshop.instances.errors import InputError
from paretoshop.instances.files import PathLike, located, read_json, write_text
from paretoshop.instances.records import Record
from paretoshop.instances.shop import require_format

STUDY_FORMAT = "paretoshop-study/1"
OUTSIDE = "outside"  # the status of a run that another program did
Rows = list[list[float]]


class ListedShop(Record):
    name: str
    objectives: tuple[str, ...]
    # The reference, where the plan names a file.
    values: Rows | None = None
    bounds: Rows | None = None
    slack: Rows | None = None
    seconds: float | None = None
    reference_point: list[float] | None = None


class ListedMethod(Record):
    """One combination of a design, or a method that has no factors."""

    name: str
    design: str  # the name of the plan's entry
    levels: dict[str, Any] = Field(default_factory=dict)
    evaluation: str | None = None  # what it counts as evaluations


class ListedIndicator(Record):
    """One of the user's own. Its scores are stored, so that the folder opens without their code."""

    name: str
    lower_is_better: bool
    scores: dict[str, float | None] = Field(default_factory=dict)  # by the run's file


class ListedRun(Record):
    shop: str
    method: str | None = None  # none for the shop's reference run
    seed: int
    file: str = Field(pattern=r"^[\w+=-]+/[\w+=-]+$")

    def __str__(self) -> str:
        return f"{self.shop}, {self.method or 'the reference'}, seed {self.seed}"


class Manifest(Record):
    """The runs that the latest plan asks for."""

    format: str
    name: str = ""
    indicators: tuple[str, ...]
    figures: tuple[str, ...]
    shops: tuple[ListedShop, ...]
    methods: tuple[ListedMethod, ...]
    runs: tuple[ListedRun, ...]
    control: str | None = None
    seedings: tuple[ListedRun, ...] | None = None  # the exact searches whose points seed those runs
    own_indicators: tuple[ListedIndicator, ...] | None = None


class Step(Record):
    """The points that a run had found since its previous step."""

    evaluations: int
    seconds: float
    values: Rows


class RunRecord(Record):
    """All that the tables need of a run, without its schedules. Once it is stored, the run is done."""

    arguments: dict[str, Any]
    versions: dict[str, str] = Field(default_factory=dict)
    error: str | None = None
    trace: str | None = None
    status: str = "failed"
    values: Rows = Field(default_factory=list)
    bounds: Rows | None = None
    slack: Rows | None = None  # of an outside run's printed values
    stats: dict[str, Any] = Field(default_factory=dict)
    history: tuple[Step, ...] = ()
    seeds: Rows | None = None  # the values that the method started from


class Folder:
    """Reads and writes a study's manifest and its stored runs."""

    def __init__(self, path: PathLike) -> None:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"expected the path of a study's folder, not {path!r:.60}")
        self.path = Path(path)
        self._manifest = self.path / "study.json"

    def begin(self, manifest: Manifest) -> None:
        """Make the folder, or take over that of an earlier study. Stored runs are never removed."""
        if self._manifest.is_file():
            self.manifest()
        elif self.path.is_dir():
            for name in ("runs", "tables", "figures", "report.md"):
                if (self.path / name).exists():
                    raise InputError(f'{self.path} holds "{name}", but is no study. Choose another folder')
        self.subfolder(".")
        self.store_manifest(manifest)

    def store_manifest(self, manifest: Manifest) -> None:
        _write(self._manifest, manifest)

    def subfolder(self, name: PathLike) -> Path:
        try:
            (self.path / name).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{self.path / name}: cannot make this folder: {error.strerror}") from None
        return self.path / name

    def manifest(self) -> Manifest:
        if not self._manifest.is_file():
            raise InputError(f"{self.path} is not a study folder: it has no study.json")
        document = read_json(self._manifest)
        with located(self._manifest):
            require_format(document.get("format") if isinstance(document, dict) else None, STUDY_FORMAT)
            return Manifest.from_dict(document)

    def record(self, run: ListedRun) -> RunRecord | None:
        """None for a run that is still to do, as one with a damaged record is."""
        try:
            return RunRecord.from_dict(read_json(self.record_path(run)))
        except InputError:
            return None

    def store(self, run: ListedRun, record: RunRecord, result: Result | None) -> None:
        self.subfolder(Path("runs", run.file).parent)
        if result is not None:
            write_result(result, self.result_path(run))
        _write(self.record_path(run), record)

    def record_path(self, run: ListedRun) -> Path:
        return self.path / "runs" / f"{run.file}.run"

    def result_path(self, run: ListedRun) -> Path:
        return self.path / "runs" / f"{run.file}.json"


def fingerprint(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()[:12]


def run_file(shop: str, method: str | None, seed: int, identity: object) -> str:
    """The name changes with anything that decides the run's result, so a stale run is never reused."""
    digest = fingerprint([shop, method, identity])
    return f"{safe_name(shop)}/{safe_name(method or 'reference')}-seed{seed}-{digest}"


def safe_name(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9+=-]", "_", name)[:60]


def _write(path: Path, record: Record) -> None:
    write_text(path, json.dumps(record.model_dump(exclude_none=True), default=str) + "\n")
