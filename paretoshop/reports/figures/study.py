"""A study's box plots, attainment plots, critical differences, convergence curves and main effects."""

import math
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Any, NamedTuple, TypeVar

import moocore
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from paretoshop.fronts.dominance import nondominated
from paretoshop.fronts.gap import reference_point
from paretoshop.fronts.indicators import indicator_label
from paretoshop.instances.schedule import Floats
from paretoshop.reports.colours import INK, SERIES_COLOURS
from paretoshop.reports.figures.canvas import TEXT_SIZE, literal, new_figure, plain_axes
from paretoshop.studies.analysis import ALL_SHOPS, Table
from paretoshop.studies.folder import Folder, fingerprint, safe_name
from paretoshop.studies.results import Study
from paretoshop.studies.statistics import critical_difference

_MOST_PANELS = 24
_SHOPS_ON_A_PAGE = 8
_Item = TypeVar("_Item")
_DASHES = ("-", "--", ":", "-.")
_MARKERS = "os^Dvx+*P"  # with the dashes, 36 lines differ in black and white
_MARKERS_ON_A_LINE = 8
_THIN_AND_THICK: list[dict[str, Any]] = [{"linewidth": 0.6, "marker": ""}, {"linewidth": 1.6}]
_SINGLE_SIZE = 4.8, 3.4


class _Fronts(NamedTuple):
    """A shop's runs by method, on its first two objectives."""

    shop: str
    objectives: tuple[str, ...]
    against: str
    runs: dict[str, list[Floats]]


def study_figures(study: Study) -> Iterator[tuple[str, Figure]]:
    methods = list(dict.fromkeys(run["method"] for run in study.tables["runs"]))
    styles = {
        method: {
            "color": SERIES_COLOURS[number % len(SERIES_COLOURS)],
            "linestyle": _DASHES[number % len(_DASHES)],
            "marker": _MARKERS[number % len(_MARKERS)],
            "markerfacecolor": "none",
        }
        for number, method in enumerate(methods)
    }
    shops = list(_grouped(study.tables["runs"], "shop").values())
    yield from _paged(
        "boxes", (_boxes(page, study.indicators, styles) for page in _pages(shops, _SHOPS_ON_A_PAGE))
    )
    names = _file_names([runs[0]["shop"] for runs in shops])
    for fronts in _fronts(study):
        yield (
            f"attainment_{names[fronts.shop]}",
            _attainment(fronts, study.reference_sets[fronts.shop], styles),
        )
    if ranked := [row for row in study.tables["friedman"] if row["shop"] == ALL_SHOPS]:
        yield "critical-difference", _critical_differences(ranked, study.tables["summary"])
    for (shop,), rows in _grouped(study.tables["convergence"], "shop").items():
        yield f"convergence_{names[shop]}", _convergence(rows, styles)
    if study.tables["effects"]:
        yield "effects", _effects(study.tables["effects"])


def _file_names(shops: list[str]) -> dict[str, str]:
    """Distinct on every file system."""
    counts = Counter(safe_name(shop).lower() for shop in shops)
    return {
        shop: safe_name(shop) + f"-{fingerprint(shop)}" * (counts[safe_name(shop).lower()] > 1)
        for shop in shops
    }


def _pages(items: list[_Item], size: int) -> Iterator[list[_Item]]:
    return (items[first : first + size] for first in range(0, len(items), size))


def _paged(name: str, figures: Iterable[Figure]) -> Iterator[tuple[str, Figure]]:
    return ((name if page == 1 else f"{name}_{page}", figure) for page, figure in enumerate(figures, 1))


def _boxes(shops: list[Table], indicators: Sequence[str], styles: dict[str, dict[str, str]]) -> Figure:
    """A row for each shop, and a column for each indicator."""
    count = len(indicators)
    figure, panels = _panels(len(shops) * count, count, height=min(1.0 + 0.3 * len(styles), 12))
    for number, axes in enumerate(panels):
        runs, indicator = shops[number // count], indicators[number % count]
        scores = [
            [run[indicator] for run in runs if run["method"] == method and run[indicator] is not None]
            for method in styles
        ]
        drawn = axes.boxplot(
            scores, orientation="horizontal", patch_artist=True, widths=0.6, medianprops={"color": "black"}
        )
        for box, style in zip(drawn["boxes"], styles.values(), strict=True):
            box.set(facecolor=style["color"], alpha=0.7)
        axes.set_yticks(range(1, len(styles) + 1), map(literal, styles))
        axes.set_title(literal(runs[0]["shop"]), fontsize=TEXT_SIZE + 2)
        axes.set_xlabel(indicator_label(indicator))
        axes.tick_params(labelleft=number % count == 0)
        axes.invert_yaxis()
    return figure


def _fronts(study: Study) -> list[_Fronts]:
    folder = Folder(study.folder)
    manifest = folder.manifest()
    against = {row["shop"]: row["against"] for row in study.tables["yardsticks"]}
    shops = {
        shop.name: _Fronts(shop.name, shop.objectives, against[shop.name], {})
        for shop in manifest.shops
        if len(shop.objectives) > 1 and shop.name in against
    }
    for run in manifest.runs:
        if run.method and run.shop in shops and (record := folder.record(run)) and not record.error:
            values = np.array([row[:2] for row in record.values]).reshape(-1, 2)
            shops[run.shop].runs.setdefault(run.method, []).append(values)
    return list(shops.values())


def attainment_surface(runs: list[Floats], count: int) -> Floats:
    """The corners of what at least `count` of the runs match or dominate, from left to right."""
    found = [run for run in runs if len(run)]
    if len(found) < count:
        return np.zeros((0, 2))
    labels = np.arange(1, len(found) + 1).repeat([len(run) for run in found])
    rows = moocore.eaf(np.concatenate(found), labels)
    corners: Floats = rows[np.isclose(rows[:, 2], 100 * count / len(found)), :2]
    return corners.take(corners[:, 0].argsort(), axis=0)


def _attainment(shop: _Fronts, reference: Floats, styles: dict[str, dict[str, Any]]) -> Figure:
    figure, [axes] = _panels(1, 1, *_SINGLE_SIZE)
    figure.suptitle("Thick: attained by half of the runs. Thin: by any", fontsize=TEXT_SIZE + 1)
    reference = reference[nondominated(reference[:, :2]), :2]
    surfaces = {
        method: [attainment_surface(runs, count) for count in (1, math.ceil(len(runs) / 2))]
        for method, runs in shop.runs.items()
    }
    right, top = reference_point(np.concatenate([reference, *chain(*surfaces.values())]))
    lines = {}
    for method, pair in surfaces.items():
        for corners, style in zip(pair, _THIN_AND_THICK, strict=True):
            if len(corners):
                x, y = np.vstack([[corners[0, 0], top], corners, [right, corners[-1, 1]]]).T
                marked = np.unique(np.linspace(1, len(corners), _MARKERS_ON_A_LINE).astype(int)).tolist()
                [lines[literal(method)]] = axes.step(
                    x, y, where="post", markevery=marked, **styles[method] | style
                )
    [lines[f"({shop.against})"]] = axes.plot(*reference.T, ".", color="black", zorder=3)
    axes.set_title(literal(shop.shop) + " (projected)" * (len(shop.objectives) > 2), fontsize=TEXT_SIZE + 2)
    axes.set(xlabel=literal(shop.objectives[0]), ylabel=literal(shop.objectives[1]))
    axes.locator_params(nbins=5)
    _add_legend(figure, lines)
    return figure


def indistinct_groups(ranks: list[float], difference: float) -> list[tuple[int, int]]:
    """The first and last index of each longest run of sorted ranks that lie within the difference."""
    groups: dict[int, int] = {}
    for first, rank in enumerate(ranks):
        groups.setdefault(bisect_right(ranks, rank + difference) - 1, first)
    return [(first, last) for last, first in groups.items() if first < last]


def _critical_differences(tests: Table, summary: Table) -> Figure:
    """For each indicator, the mean ranks over the shops, joined where Nemenyi's test cannot part them."""
    most = max(test["methods"] for test in tests)
    figure, panels = _panels(len(tests), 1, width=7.0, height=min(1.3 + 0.2 * most, 12))
    for axes, test in zip(panels, tests, strict=True):
        rows = _grouped(summary, "indicator", "shop")[test["indicator"], ALL_SHOPS]
        ranked = sorted((row["mean_rank"], row["method"]) for row in rows if row["mean_rank"] is not None)
        ranks, count = [rank for rank, _ in ranked], len(ranked)
        difference = critical_difference(test["n"], count)
        groups = indistinct_groups(ranks, difference)
        for level, (first, last) in enumerate(groups, 1):
            ends = [ranks[first] - 0.02, ranks[last] + 0.02]
            axes.plot(ends, [level / 2] * 2, color=INK, linewidth=3, clip_on=False)
        for place, (rank, method) in enumerate(ranked):
            is_left = place < count / 2
            edge, depth = 1 if is_left else count, len(groups) / 2 + 1 + min(place, count - 1 - place)
            axes.plot([rank, rank, edge], [0, depth, depth], color=INK, linewidth=0.7, clip_on=False)
            label, side = literal(f" {method} ({rank:.2f}) "), "right" if is_left else "left"
            axes.text(edge, depth, label, ha=side, va="center", fontsize=TEXT_SIZE + 1)
        title = (
            f"{test['indicator']} on {test['n']} shops: CD = {difference:.2f}, Friedman's p = {test['p']:.2g}"
        )
        axes.set_title(title, fontsize=TEXT_SIZE + 2)
        axes.set(xlim=(1, count), ylim=(len(groups) / 2 + count / 2 + 1, 0), yticks=[])
        axes.locator_params(axis="x", integer=True)
        axes.xaxis.tick_top()
        axes.spines[["left", "bottom"]].set_visible(False)
        axes.spines["top"].set_visible(True)
    return figure


def _convergence(rows: Table, styles: dict[str, dict[str, Any]]) -> Figure:
    """One shop, with a panel for each kind of budget. The band spans the worst seed to the best."""
    groups = _grouped(rows, "shop", "unit")
    figure, panels = _panels(len(groups), 2, *_SINGLE_SIZE)
    lines = {}
    for axes, ((shop, unit), curves) in zip(panels, groups.items(), strict=True):
        for (method,), curve in _grouped(curves, "method").items():
            spent, mean, low, high = ([row[key] for row in curve] for key in ("spent", "mean", "min", "max"))
            every = math.ceil(len(curve) / _MARKERS_ON_A_LINE)
            [lines[literal(method)]] = axes.plot(spent, mean, markevery=every, **styles[method])
            axes.fill_between(spent, low, high, color=styles[method]["color"], alpha=0.12, linewidth=0)
        axes.set_title(literal(shop), fontsize=TEXT_SIZE + 2)
        axes.set(xlabel=unit, ylabel="hypervolume_ratio")
        axes.locator_params(nbins=4)
    _add_legend(figure, lines)
    return figure


def _add_legend(figure: Figure, lines: dict[str, Any]) -> None:
    columns = max(int(figure.get_figwidth() / (0.8 + 0.07 * max(map(len, lines)))), 1)
    figure.set_figheight(figure.get_figheight() + 0.2 * math.ceil(len(lines) / columns))
    figure.legend(
        lines.values(),
        lines,
        handlelength=3,
        loc="outside lower center",
        ncols=columns,
        frameon=False,
        fontsize=TEXT_SIZE,
    )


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
