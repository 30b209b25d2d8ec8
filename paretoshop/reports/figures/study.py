"""A study's box plots, convergence curves and main effects."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from paretoshop.fronts.indicators import indicator_label
from paretoshop.reports.colours import SERIES_COLOURS
from paretoshop.reports.figures.canvas import TEXT_SIZE, literal, new_figure, plain_axes
from paretoshop.studies.analysis import Table
from paretoshop.studies.results import Study

_MOST_PANELS = 24
_DASHES = ("-", "--", ":", "-.")


def study_figures(study: Study) -> Iterator[tuple[str, Figure]]:
    methods = list(dict.fromkeys(run["method"] for run in study.tables["runs"]))
    styles = {
        method: {
            "color": SERIES_COLOURS[number % len(SERIES_COLOURS)],
            "linestyle": _DASHES[number // len(SERIES_COLOURS) % len(_DASHES)],
        }
        for number, method in enumerate(methods)
    }
    yield "boxes", _boxes(study, styles)
    if study.tables["convergence"]:
        yield "convergence", _convergence(study.tables["convergence"], styles)
    if study.tables["effects"]:
        yield "effects", _effects(study.tables["effects"])


def _boxes(study: Study, styles: dict[str, dict[str, str]]) -> Figure:
    figure, panels = _panels(len(study.indicators), 3, height=min(1.0 + 0.3 * len(styles), 20))
    runs = _grouped(study.tables["runs"], "method")
    for number, (axes, indicator) in enumerate(zip(panels, study.indicators, strict=True)):
        scores = [[run[indicator] for run in rows if run[indicator] is not None] for rows in runs.values()]
        drawn = axes.boxplot(
            scores, orientation="horizontal", patch_artist=True, widths=0.6, medianprops={"color": "black"}
        )
        for box, style in zip(drawn["boxes"], styles.values(), strict=True):
            box.set(facecolor=style["color"], alpha=0.7)
        axes.set_yticks(range(1, len(styles) + 1), map(literal, styles))
        axes.set_xlabel(indicator_label(indicator))
        axes.tick_params(labelleft=number % 3 == 0)
        axes.invert_yaxis()
    return figure


def _convergence(rows: Table, styles: dict[str, dict[str, Any]]) -> Figure:
    """A panel for each shop and kind of budget. The band spans the worst seed to the best."""
    groups = list(_grouped(rows, "shop", "unit").items())
    figure, panels = _panels(min(len(groups), _MOST_PANELS), 4)
    if len(groups) > _MOST_PANELS:
        figure.suptitle(f"The first {_MOST_PANELS} of {len(groups)}: tables/convergence.csv has all")
    lines = {}
    for axes, ((shop, unit), curves) in zip(panels, groups, strict=False):
        for (method,), curve in _grouped(curves, "method").items():
            spent, mean, low, high = ([row[key] for row in curve] for key in ("spent", "mean", "min", "max"))
            lines[literal(method)] = axes.plot(spent, mean, **styles[method])[0]
            axes.fill_between(spent, low, high, color=styles[method]["color"], alpha=0.12, linewidth=0)
        axes.set_title(literal(shop), fontsize=TEXT_SIZE + 2)
        axes.set(xlabel=unit, ylabel="hypervolume_ratio")
        axes.locator_params(nbins=4)
    columns = max(int(figure.get_figwidth() / (0.7 + 0.07 * max(map(len, lines)))), 1)
    figure.set_figheight(figure.get_figheight() + 0.2 * math.ceil(len(lines) / columns))
    figure.legend(
        lines.values(), lines, loc="outside lower center", ncols=columns, frameon=False, fontsize=TEXT_SIZE
    )
    return figure


def _effects(rows: Table) -> Figure:
    """A panel for each design and indicator, with its factors side by side on one scale."""
    groups = list(_grouped(rows, "method", "indicator").items())[:_MOST_PANELS]
    figure, panels = _panels(len(groups), 1, width=max(5.0, 0.55 * max(len(group) for _, group in groups)))
    for axes, ((method, indicator), effects) in zip(panels, groups, strict=True):
        first = 0
        for (factor,), levels in _grouped(effects, "factor").items():
            places = range(first, first + len(levels))
            axes.plot(places, [row["mean"] for row in levels], marker="o", color=SERIES_COLOURS[0])
            middle = first + (len(levels) - 1) / 2
            axes.text(
                middle, -0.16, literal(factor), transform=axes.get_xaxis_transform(), ha="center", va="top"
            )
            first += len(levels)
        axes.set_xticks(range(first), [literal(str(row["level"])) for row in effects])
        axes.set_title(literal(f"{method}: mean {indicator_label(indicator)}"), fontsize=TEXT_SIZE + 2)
    return figure


def _panels(count: int, across: int, width: float = 3.8, height: float = 2.9) -> tuple[Figure, list[Axes]]:
    columns, rows = min(count, across), math.ceil(count / across)
    figure = new_figure(min(width * columns, 40), height * rows + 0.3)
    panels = [figure.add_subplot(rows, columns, number + 1) for number in range(count)]
    for axes in panels:
        plain_axes(axes)
        for text in (axes.xaxis.label, axes.yaxis.label):
            text.set_fontsize(TEXT_SIZE + 1)
    return figure, panels


def _grouped(rows: Table, *keys: str) -> dict[tuple[Any, ...], Table]:
    groups: dict[tuple[Any, ...], Table] = defaultdict(list)
    for row in rows:
        groups[tuple(row[key] for key in keys)].append(row)
    return groups
