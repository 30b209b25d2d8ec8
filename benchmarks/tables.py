"""Make the tables of docs/benchmarks.md.

A row is named TABLE/GROUP/SHOP. Each finished run is added to the record and not made again, so the same
command resumes. A table shows all of its runs on record, so give a new record after the code has changed.
Runs never overlap: a second command waits for the first. Compiling the kernels adds some minutes, once.
"""

import argparse
import fcntl
import re
import sys
import tempfile
from pathlib import Path

import exact_speed
import families
import published_seeds
import rules
import scale
import week
import whole_fronts
from common import Bench, Rows

PAGE = Path(__file__).parents[1] / "docs" / "benchmarks.md"
# Each with the options that it needs.
TABLES = {
    "families": (families.families, "data shops"),
    "general": (families.general, "data shops"),
    "fronts": (whole_fronts.published, "data"),
    "ends": (whole_fronts.ends, "data"),
    "mixed": (rules.mixed, "shops"),
    "plants": (rules.plants, "shops"),
    "planted": (rules.planted, "planted"),
    "week": (week.week, ""),
    "proofs": (exact_speed.proofs, ""),
    "buffers": (exact_speed.buffers, ""),
    "seeds": (published_seeds.seeds, ""),
    "scale": (scale.scale, "shops"),
    "growth": (scale.growth, ""),
    "peer": (families.peer, "data shops"),
}


def markdown(rows: Rows, seeds_by_row: list[int], seconds: float) -> str:
    """The table, and how much of it was run."""
    titles, *body = ("| " + " | ".join(map(str, row)) + " |" for row in rows)
    run = [count for count in seeds_by_row if count]
    seeds = "–".join(map(str, sorted({min(run), max(run)}))) + (" seeds" if max(run) > 1 else " seed")
    caption = f"{len(run)}/{len(seeds_by_row)} rows, {seeds}" + (f", {seconds:g} s" if seconds != 10 else "")
    return "\n".join([titles, "|---|" + "--:|" * (titles.count(" | ")), *body, "", f"Run: {caption}."])


def with_table(page: str, name: str, table: str) -> str:
    marked = re.compile(rf"^(<!--{name}-->\n).*?^(?=<!--end-->)", re.M | re.S)
    if not marked.search(page):
        raise ValueError(f"the page has no <!--{name}--> and <!--end-->")
    return marked.sub(lambda match: f"{match[1]}\n{table}\n\n", page)


def make(name: str, bench: Bench, page: Path) -> None:
    """A table with no run on record stays as it is."""
    bench.seeds_by_row.clear()
    rows = list(TABLES[name][0](bench))
    if any(bench.seeds_by_row.values()) and not bench.is_dry:
        table = markdown(rows, list(bench.seeds_by_row.values()), bench.seconds)
        print(f"\n{table}", flush=True)
        page.write_text(with_table(page.read_text(encoding="utf-8"), name, table), encoding="utf-8")


def parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    add = parser.add_argument
    add("record", type=Path, help="the file of finished runs")
    add("--data", type=Path, help=families.DATA)
    add("--shops", type=Path, help=families.SHOPS)
    add("--planted", type=Path, help=rules.PLANTED)
    add("--referee", type=Path, help="a Python file whose `judge(shop, result)` sees shops with no time zone")
    add("--only", default=",".join(TABLES), help="how rows' names begin, as in plants,families/ovens")
    add("--sample", type=int, default=4, help="so many rows of each group, evenly spread (4); 0 for all")
    add("--seeds", type=int, default=1, help="so many for each row (1); 0 writes the tables from the record")
    add("--seconds", type=float, default=10, help="the time limit (10)")
    add("--page", type=Path, default=PAGE, help="the page that gets the tables")
    add("--dry-run", dest="is_dry", action="store_true", help="only say about how long it would take")
    return parser


def main() -> None:
    options = vars(parser().parse_args())
    page, only = options.pop("page"), options["only"].split(",")
    names = list(dict.fromkeys(start.partition("/")[0] for start in only))
    for name in names:
        if name not in TABLES:
            parser().error(f'no table "{name}": choose from {", ".join(TABLES)}')
        for needed in TABLES[name][1].split():
            if not (options[needed] and options[needed].exists()):
                parser().error(f"the table {name} needs --{needed}, which must exist")
    with open(Path(tempfile.gettempdir(), "paretoshop-benchmarks.lock"), "w") as lock:
        if not options["is_dry"]:
            fcntl.flock(lock, fcntl.LOCK_EX)
        bench = Bench(**options | {"only": only, "sample": options["sample"] or None})
        for name in names:
            make(name, bench, page)
    if bench.is_dry:
        for name, seconds in [*bench.to_do.items(), ("in all", bench.to_do.total())]:
            print(f"{name}: {seconds / 60:.1f} min")
    if bench.failures:
        sys.exit(f"These runs failed, and the tables lack them: {', '.join(bench.failures)}")


if __name__ == "__main__":
    main()
