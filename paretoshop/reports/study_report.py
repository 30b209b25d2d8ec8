"""A study's tables, figures and report, written into its folder."""

import re
from collections.abc import Iterator, Sequence
from functools import partial

from paretoshop.fronts.indicators import indicator_label
from paretoshop.fronts.outputs import write_output
from paretoshop.instances.files import write_text
from paretoshop.reports.text_tables import (
    TABLE_EXTENSIONS,
    Bold,
    latex,
    latex_text,
    markdown,
    markdown_text,
    shown,
    write_table,
)
from paretoshop.studies.analysis import ALL_SHOPS, BETTER, SIMILAR, WORSE, Table, analyse
from paretoshop.studies.folder import Folder
from paretoshop.studies.results import Study
from paretoshop.studies.statistics import LEVEL

_FIGURES = {
    "boxes": "Box plots",
    "attainment": "Attainment",
    "critical-difference": "Critical differences",
    "convergence": "Convergence",
    "effects": "Main effects",
}
UNPROVED = "†"
_UNPROVED_LEGEND = f"{UNPROVED} No exact front was proved: measured against the best known points."
_LEGEND = (
    f"Mean (sd), with the best in bold. {BETTER}, {WORSE} and {SIMILAR}: better than the control, worse, "
    f"or not shown to differ, by the rank-sum test with Holm's correction at {LEVEL}."
)
_BY_SHOP = {
    "exact": (
        "Exact against heuristic",
        "Means over the runs. gap is the share of the hypervolume that a run lacks: "
        "against a bound, an upper limit of it.",
    ),
    "coverage": (
        "Coverage",
        "C(A, B) is the share of B's points that A matches or dominates, as a mean over all pairs of runs.",
    ),
}
_TESTS = (
    "first",
    "second",
    "n",
    "difference",
    "a12",
    "test",
    "t_p_holm",
    "wilcoxon_p_holm",
    "friedman_p_holm",
)


def write_report(study: Study, formats: Sequence[str]) -> None:
    folder = Folder(study.folder)
    tables = folder.subfolder("tables")
    for name, rows in {**study.tables, "overview": overview(study), "means": _means(study)}.items():
        for extension in TABLE_EXTENSIONS:
            if rows:
                write_output(partial(write_table, rows), tables / f"{name}{extension}")
            else:
                (tables / f"{name}{extension}").unlink(missing_ok=True)
    if study.tables["journal"]:
        styles = (".md", markdown, markdown_text, "{}\n"), (".tex", latex, latex_text, "% {}")
        for extension, layout, escaped, comment in styles:
            texts = [
                f"{comment.format(indicator_label(indicator))}\n{layout(rows)}\n"
                + "".join(f"\n{escaped(text)}\n" for text in _footnotes(study))
                for indicator in study.indicators
                if (rows := journal(study, indicator))
            ]
            write_output(partial(write_text, text="\n".join(texts)), tables / f"journal{extension}")
    figures: dict[str, str] = {}
    try:
        figures = _draw(study, formats)
    finally:
        write_text(folder.path / "report.md", "\n\n".join(_sections(study, figures)) + "\n")


def overview(study: Study) -> Table:
    """A row for each method, with each indicator's mean over the shops."""
    summary = _overall(study.tables["summary"], study)
    means = {(row["method"], row["indicator"]): row["mean"] for row in summary}
    baselines = analyse(study.tables["seeds_only"], study.indicators, [])["summary"]
    means |= {
        (row["method"], row["indicator"]): row["mean"] for row in baselines
    }  # those of all shops come last
    runs = [run["method"] for run in [*study.tables["runs"], *study.tables["seeds_only"]]]
    return [
        {"method": method, "runs": runs.count(method)} | {n: means.get((method, n)) for n in study.indicators}
        for method in dict.fromkeys(runs)
    ]


def journal(study: Study, indicator: str) -> Table:
    """Mean (sd) with the best in bold, each method's marks against the control, and their totals."""
    listed = [row for row in study.tables["journal"] if row["indicator"] == indicator]
    # A method may be called "shop" too.
    corner = "shop" + " " * any(row["method"] == "shop" for row in listed)
    rows: dict[str, dict[str, object]] = {}
    marks: dict[str, list[str]] = {}
    for row in listed:
        deviation = None if row["sd"] is None else f"({shown(_two_digits(row['sd']))})"
        text = " ".join(filter(None, [shown(row["mean"]), deviation, row["mark"]]))
        label = row["shop"] + f" {UNPROVED}" * (row["against"] == "best known")
        rows.setdefault(row["shop"], {corner: label})[row["method"]] = Bold(text) if row["best"] else text
        if row["mark"]:
            marks.setdefault(row["method"], []).append(row["mark"])
    if not marks:
        return list(rows.values())
    kinds = BETTER, WORSE, SIMILAR
    totals = {method: "/".join(str(given.count(kind)) for kind in kinds) for method, given in marks.items()}
    return [*rows.values(), {corner: "/".join(kinds), listed[0]["control"]: "control"} | totals]


def _footnotes(study: Study) -> list[str]:
    return (
        [_UNPROVED_LEGEND] if any(row["against"] == "best known" for row in study.tables["journal"]) else []
    )


def _two_digits(value: float) -> float:
    """Float noise is no deviation."""
    return float(f"{round(value, 12):.2g}")


def _means(study: Study) -> Table:
    """The table that papers print: shops down, methods across."""
    rows: dict[tuple[str, str], dict[str, object]] = {}
    for row in study.tables["summary"]:
        head = {"indicator": row["indicator"], "shop": row["shop"]}
        rows.setdefault((row["indicator"], row["shop"]), head)[row["method"]] = row["mean"]
    return list(rows.values())


def _overall(rows: Table, study: Study) -> Table:
    """The rows about all shops together, which are all rows where there is one shop."""
    pooled = {row["indicator"] for row in study.tables["summary"] if row["shop"] == ALL_SHOPS}
    return [row for row in rows if row["shop"] == ALL_SHOPS or row["indicator"] not in pooled]


def _draw(study: Study, formats: Sequence[str]) -> dict[str, str]:
    """Returns each figure's file by its title. Figures of an earlier plan would mislead, and are removed."""
    drawn, written = {}, []
    if formats and study.tables["runs"]:
        from paretoshop.reports.figures.canvas import save_figure
        from paretoshop.reports.figures.study import study_figures

        folder = Folder(study.folder).subfolder("figures")
        for name, figure in study_figures(study):
            kind, _, page = name.partition("_")
            drawn[f"{_FIGURES[kind]} {page}".strip()] = f"figures/{name}.{formats[0]}"
            for extension in formats:
                written.append(folder / f"{name}.{extension}")
                write_output(partial(save_figure, figure, dpi=150), written[-1])
    for path in (study.folder / "figures").glob("*"):
        if (
            re.fullmatch(rf"({'|'.join(_FIGURES)})(_[\w+=-]+)?\.(png|svg|pdf)", path.name)
            and path not in written
        ):
            path.unlink()
    return drawn


def _sections(study: Study, figures: dict[str, str]) -> Iterator[str]:
    tables = study.tables
    yield f"# {markdown_text(study.name or 'Study')}"
    yield markdown(overview(study))
    yield from (f"**Note:** {markdown_text(note)}" for note in study.notes)
    if tables["failures"]:
        yield from ("## Failed runs", "The tables leave them out.", markdown(tables["failures"]))
    for indicator in study.indicators:
        yield f"## {indicator_label(indicator)}"
        if rows := journal(study, indicator):
            yield from (_LEGEND, markdown(rows), *_footnotes(study))
        parts: dict[str, Table] = {
            "Means": _means(study),
            "Tests, two-sided, with Holm's correction": [
                {key: row[key] for key in ("indicator", *_TESTS)} for row in _overall(tables["pairs"], study)
            ],
            "All methods at once": _overall(tables["friedman"], study),
            "One-way ANOVA": _overall(tables["anova"], study),
            "Main effects": tables["effects"],
            "ANOVA of the factors": tables["effects_anova"],
        }
        for title, rows in parts.items():
            if chosen := [_without_indicator(row) for row in rows if row["indicator"] == indicator]:
                yield from (f"### {title}", markdown(chosen))
    for name, (title, legend) in _BY_SHOP.items():
        if tables[name]:
            yield from (f"## {title}", legend, markdown(tables[name]))
    for title, file in figures.items():
        yield from (f"## {markdown_text(title)}", f"![{markdown_text(title)}]({file})")
    for name in ("design", "yardsticks", "versions"):
        if tables[name]:
            yield from (f"## {name.capitalize()}", markdown(tables[name]))


def _without_indicator(row: dict[str, object]) -> dict[str, object]:
    return {key: value for key, value in row.items() if key != "indicator"}
