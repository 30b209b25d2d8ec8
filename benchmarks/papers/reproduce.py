"""Run the five papers' plans, and refresh the figures in docs/papers.md.

    python benchmarks/papers/reproduce.py DATA_FOLDER --out FOLDER

The data folder holds fjsp/{brandimarte,dauzere}/ and jsp/. Finished runs in FOLDER are reused, so
give a new one after the code has changed.
"""

import argparse
import sys
import tomllib
from pathlib import Path

import sections
from runs import Runs

import paretoshop as ps

HERE = Path(__file__).parent
PAGE = HERE.parents[1] / "docs" / "papers.md"
SECTIONS = {
    "motaghedi-2010": sections.motaghedi_2010,
    "jiang-2014": sections.jiang_2014,
    "yang-2020": sections.yang_2020,
    "lei-2017": sections.lei_2017,
    "jiang-2019": sections.jiang_2019,
    "jiang-2019-exact": sections.jiang_2019_exact,
    "jiang-2019-tuning": sections.jiang_2019_tuning,
}


def show(progress):
    print(f"\r{progress.done}/{progress.total} {progress.latest:60}", end="", file=sys.stderr, flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--out", type=Path, required=True, help="gets a study folder for each plan")
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=list(SECTIONS))
    parser.add_argument("--figures", action="store_true", help="draw each study's figures too")
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    for name in options.only:
        plan = tomllib.loads((HERE / f"{name}.toml").read_text(encoding="utf-8"))
        plan |= {} if options.figures else {"figures": []}
        progress = show if sys.stderr.isatty() else None
        study = ps.study(
            plan, options.out / name, data=options.data, workers=options.workers, progress=progress
        )
        if failures := study.tables["failures"]:
            sys.exit(f"{name}: {len(failures)} runs failed, the first with: {failures[0]['error']}")
        text = "\n\n".join(SECTIONS[name](Runs(study)))
        print(f"\n## {study.name}\n\n{text}", flush=True)
        before, rest = PAGE.read_text(encoding="utf-8").split(f"<!-- {name} -->")
        after = rest[rest.index("<!-- end -->") :]
        PAGE.write_text(f"{before}<!-- {name} -->\n\n{text}\n\n{after}", encoding="utf-8")


if __name__ == "__main__":
    main()
