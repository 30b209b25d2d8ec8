"""Make the tables of docs/benchmarks.md. It takes about three hours.

    python benchmarks/tables.py DATA SUITE CHECKOUT --out FOLDER [--only families,scale]

FOLDER keeps each script's whole output. A finished one is reused, so give a new folder after the code has
changed. On the page, `<!-- scale 2 -->` stands before the second table that scale.py prints.
"""

import argparse
import re
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).parent
PAGE = HERE.parent / "docs" / "benchmarks.md"
ARGUMENTS = {
    "exact_speed": "{data}",
    "exact_reach": "{data} --only nanjing,flow",
    "bounds": "--released {released}",
    "families": "{data} {suite} --record {record}",
    "week": "",
    "three_objectives": "{data} --only mk02,mk06,mk10",
    "bridge_directions": "{suite} --seconds 5",
    "scale": "",
    "against_release": "{released} --rounds 8",
    "read_workbook": "{released}",
    "replan_week": "",
    "whole_fronts": "{data} --released {released} --record {record}",
    "published_quality": "",
    "published_seeds": "",
}
TABLE = re.compile(r"(?:^\|.*\n)+", re.M)


def output_of(script, options):
    kept, record = options.out / f"{script}.md", options.out / f"{script}.jsonl"
    if not kept.exists():
        words = [word.format(record=record, **vars(options)) for word in ARGUMENTS[script].split()]
        if script == "families" and options.referee:
            words += ["--referee", options.referee]
        print(script, *words, flush=True)
        with (unfinished := kept.with_suffix(".part")).open("wb") as file:
            command = [sys.executable, "-X", "utf8", HERE / f"{script}.py", *words]
            subprocess.run(command, stdout=file, check=True)
        unfinished.rename(kept)
    return kept.read_text(encoding="utf-8")


def with_tables(page, script, output):
    tables = TABLE.findall(output)
    marked = re.compile(rf"^(<!-- {script} (\d+) -->\n)(?:\n{TABLE.pattern})?", re.M)
    return marked.sub(lambda match: f"{match[1]}\n{tables[int(match[2]) - 1]}", page)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path, help="the folder of public instances")
    parser.add_argument("suite", type=Path, help="the shops of DATA/suite as FAMILY/NAME.json, and best.csv")
    parser.add_argument("released", type=Path, help="a checkout of the released commit")
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--only", type=lambda text: text.split(","), default=list(ARGUMENTS))
    parser.add_argument("--referee", type=Path, help="a Python file with an outside `judge(shop, result)`")
    options = parser.parse_args()
    if unknown := [script for script in options.only if script not in ARGUMENTS]:
        parser.error(f"no tables come from {', '.join(unknown)}; choose from {', '.join(ARGUMENTS)}")
    options.out.mkdir(parents=True, exist_ok=True)
    for script in options.only:
        output = output_of(script, options)
        PAGE.write_text(with_tables(PAGE.read_text(encoding="utf-8"), script, output), encoding="utf-8")


if __name__ == "__main__":
    main()
