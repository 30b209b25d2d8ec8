"""`study`: a plan goes in, and a folder of runs, tables and figures comes out."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path

from paretoshop.instances.errors import InputError
from paretoshop.instances.files import PathLike, located
from paretoshop.reports.study_report import write_report
from paretoshop.solving import Allowance
from paretoshop.studies.expansion import expand
from paretoshop.studies.folder import Folder
from paretoshop.studies.outcome import Study, read_study
from paretoshop.studies.plan import PlanSource, plan_label, read_plan
from paretoshop.studies.running import StudyProgress, run_missing


def study(
    plan: PlanSource,
    out: PathLike,
    *,
    data: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[StudyProgress], None] | None = None,
) -> Study:
    """Do the runs of a plan that the folder `out` lacks, and write the tables and figures there.

    The plan is a TOML file or a mapping with the same keys: see docs/studies.md. `workers` runs go at
    once, unless a Dask `scheduler` has them. After Ctrl-C, the same call resumes the study.
    """
    workers = Allowance(workers=workers).workers
    if data is not None and not (isinstance(data, str | os.PathLike) and Path(data).is_dir()):
        raise InputError(f"{data}: no such folder of shops")
    parsed = read_plan(plan)
    home = Path() if isinstance(plan, Mapping) else Path(plan).parent
    with located(plan_label(plan)):
        manifest, tasks = expand(parsed, home, home if data is None else Path(data))
    folder = Folder(out)
    folder.begin(manifest)
    run_missing(folder, tasks, workers, scheduler, progress or (lambda _: None))
    done = read_study(out)
    write_report(done, manifest.figures)
    return done
