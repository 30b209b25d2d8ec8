"""Figures of one front, or of several together."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from paretoshop.front_sources import FrontSource, GivenFront, read_fronts
from paretoshop.fronts.outputs import FIGURE_FORMATS, require_output
from paretoshop.fronts.result import Result
from paretoshop.instances.errors import InputError
from paretoshop.instances.files import PathLike
from paretoshop.instances.objectives import objectives_of
from paretoshop.instances.schedule import Flags, Floats
from paretoshop.instances.shop import Shop
from paretoshop.reports.colours import CHOSEN, GRID, INK, MUTED, SERIES_COLOURS
from paretoshop.reports.figures import canvas
from paretoshop.reports.figures.canvas import TEXT_SIZE, add_legend, canvas_for, literal, plain_axes
from paretoshop.reports.layout import index_of_point
from paretoshop.reports.wording import number, objective_label

Legend = list[tuple[str, Artist]]
_MARKERS = "os^DvP<X"
_BOUND: Any = {"color": MUTED, "linewidth": 0.9, "linestyle": (0, (4, 2))}


@dataclass(frozen=True)
class _Series:
    label: str
    values: Floats
    colour: str
    marker: str
    filled: bool = True


def plot_front(
    fronts: FrontSource | Mapping[str, FrontSource],
    objectives: str | Iterable[str] | None = None,
    *,
    point: int | None = None,
    bound: bool = True,
    ax: Axes | None = None,
    out: PathLike | None = None,
) -> Figure:
    """Draw a front as a scatter plot or, from three objectives on, in parallel coordinates.

    Args:
        fronts: A result, a file, or an array of points × objectives. A dict of them is drawn under its keys.
        objectives: Picks a result's axes, and names an array's columns.
        point: Marks this point of the first front, counting from 1.
        bound: Whether to draw the bound of a partial result.
        ax: The axes to draw on, in place of a new figure.
        out: A .png, .svg or .pdf file to write.
    """
    if out is not None:
        require_output(out, FIGURE_FORMATS)
    given = fronts if isinstance(fronts, Mapping) else {"": fronts}
    opened = read_fronts([(str(label) or "the front", front) for label, front in given.items()])
    names = _axis_names(objectives, opened)
    opened = [front.on(names) for front in opened]
    results = [front.result for front in opened if front.result]
    values = {str(label): front.values for label, front in zip(given, opened, strict=True)}
    first = next(iter(values.values()))
    chosen = None if point is None else first[index_of_point(point, len(first))]
    # The bound of a complete front would only repeat its points.
    partial = [front for front in opened if bound and front.result and front.result.status == "partial"]
    bounds = next((front.bounds for front in partial if front.bounds is not None and len(front.bounds)), None)
    series = _split_by_proof(results[0], first) if results and given is not fronts else _coloured(values)

    figure, ax = canvas_for(
        ax, max(4.2, 1.25 * len(names)), 1.6 + 0.1 * len(series) if len(names) == 1 else 3.1
    )
    labels = [_label(name, results[0].shop if results else None) for name in names]
    draw = _parallel if len(names) > 2 else _scatter
    if any(len(each.values) for each in series):
        legend = draw(ax, series, labels, bounds, chosen)
        above = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "ncols": 4, "borderaxespad": 0.1}
        if entries := [entry for entry in legend if entry[0]]:
            add_legend(ax, entries, **({"loc": "best"} if len(names) == 2 else above))
    else:
        ax.set_axis_off()
        ax.text(0.5, 0.5, "No schedule", ha="center", color=MUTED, transform=ax.transAxes)
    if out is not None:
        canvas.save_figure(figure, out)
    return figure


def _axis_names(objectives: str | Iterable[str] | None, fronts: list[GivenFront]) -> tuple[str, ...]:
    if not fronts:
        raise InputError("there is no front to draw")
    if objectives:
        return tuple(map(str.strip, objectives.split(",") if isinstance(objectives, str) else objectives))
    numbered = tuple(f"Objective {column + 1}" for column in range(fronts[-1].values.shape[1]))
    return next((front.objectives for front in fronts if front.objectives), numbered)


def _label(name: str, shop: Shop | None) -> str:
    return literal(objective_label(name, shop) if name in objectives_of(shop) else name)


def _coloured(values: dict[str, Floats]) -> list[_Series]:
    """Open markers of different shapes stay apart where fronts coincide, and in grey print."""
    return [
        _Series(label, rows, SERIES_COLOURS[at % len(SERIES_COLOURS)], _MARKERS[at % len(_MARKERS)], at == 0)
        for at, (label, rows) in enumerate(values.items())
    ]


def _split_by_proof(result: Result, values: Floats) -> list[_Series]:
    proven: Flags = np.array([point.proven for point in result.points], dtype=bool)
    faint = MUTED if proven.any() and values.shape[1] > 2 else SERIES_COLOURS[0]
    both = [
        _Series("Proved optimal", values[proven], SERIES_COLOURS[0], "o"),
        _Series("Best found", values[~proven], faint, "o", filled=False),
    ]
    return [series for series in both if len(series.values)]


def _scatter(
    ax: Axes, series: list[_Series], labels: list[str], bounds: Floats | None, chosen: Floats | None
) -> Legend:
    def spots(values: Floats, row: int = 0) -> Floats:
        return values.T if len(labels) == 2 else np.array([values[:, 0], np.full(len(values), -row)])

    plain_axes(ax, numbered=("x", "y"))
    ax.grid(color=GRID, linewidth=0.5)
    ax.set_xlabel(labels[0], size=TEXT_SIZE + 1)
    size = np.clip(50 / np.sqrt(max(len(each.values) for each in series)), 2.2, 4.5)
    legend: Legend = []
    for row, each in enumerate(series):
        face, grown = (each.colour, size) if each.filled else ("none", size * 1.15)
        style: Any = {"marker": each.marker, "color": each.colour, "mfc": face, "ms": grown, "mew": 0.7}
        legend.append((each.label, ax.plot(*spots(each.values, row), linestyle="", **style)[0]))
    if chosen is not None:
        legend.append(("Chosen", ax.plot(*spots(chosen[None]), "o", color=CHOSEN, mec="white", ms=8)[0]))
    if len(labels) == 2:
        ax.set_ylabel(labels[1], size=TEXT_SIZE + 1)
    else:
        ax.set(yticks=[], ylim=(0.5 - len(series), 0.5))
        ax.spines["left"].set_visible(False)
    every = np.concatenate([each.values for each in series])
    for axis, column in zip((ax.xaxis, ax.yaxis), every.T, strict=False):
        axis.set_major_locator(_round_numbers(column))
    if bounds is not None:
        legend.append(("Bound", _staircase(ax, bounds)))
    return legend


def _staircase(ax: Axes, bounds: Floats) -> Artist:
    """The edge of what the bounds leave possible, with the ruled-out side shaded."""
    best = bounds.min(axis=0)
    ax.update_datalim([np.resize(best, 2)], updatey=len(best) == 2)
    ax.autoscale_view()
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    ax.set(xlim=(left, right), ylim=(bottom, top))
    corners = bounds[np.argsort(bounds[:, 0])] if len(best) == 2 else np.array([[best[0], bottom - 1]])
    x = [best[0], *corners[:, 0], max(right, corners[-1, 0])]
    y = np.minimum.accumulate([max(top, corners[0, 1]), *corners[:, 1], corners[-1, 1]])
    ax.fill_between([left, *x], [y[0], *y], bottom, step="post", color=GRID, alpha=0.6, lw=0, zorder=0)
    return ax.step(x, y, where="post", zorder=1, **_BOUND)[0]


def _parallel(
    ax: Axes, series: list[_Series], labels: list[str], bounds: Floats | None, chosen: Floats | None
) -> Legend:
    every = np.concatenate([each.values for each in series])
    low = (every if bounds is None else np.concatenate([every, bounds])).min(axis=0)
    high, columns = every.max(axis=0), np.arange(len(labels))
    margin = np.where(high - low > 1e-9, 0.05 * (high - low), 1)
    low, high = low - margin, high + margin

    def scaled(values: Floats) -> Floats:
        return np.asarray((values - low) / (high - low))

    legend: Legend = []
    for each in series:
        lines = np.stack(np.broadcast_arrays(columns, scaled(each.values)), axis=-1)
        opacity = float(np.clip(4 / np.sqrt(len(lines) + 1), 0.12, 0.85))
        ax.add_collection(LineCollection(list(lines), colors=each.colour, linewidths=0.8, alpha=opacity))
        legend.append((each.label, Line2D([], [], color=each.colour)))
    if chosen is not None:
        legend.append(("Chosen", ax.plot(scaled(chosen), "o-", color=CHOSEN, lw=1.8, ms=4, zorder=4)[0]))
    if bounds is not None:
        floors = scaled(bounds.min(axis=0))
        ax.hlines(floors, columns - 0.12, columns + 0.12, **_BOUND)
        legend.append(("Bound", Line2D([], [], **_BOUND)))
    for column in range(len(labels)):
        _own_axis(ax, column, low[column], high[column], _round_numbers(every[:, column]))
    ax.set(xlim=(-0.35, len(labels) - 0.7), ylim=(0, 1), yticks=[], frame_on=False)
    ax.set_xticks(columns, [label.replace(" ", "\n", 1) for label in labels], size=TEXT_SIZE + 1)
    ax.tick_params(length=0)
    return legend


def _own_axis(ax: Axes, column: int, low: float, high: float, locator: MaxNLocator) -> None:
    ax.axvline(column, color=INK, linewidth=0.6)
    backing = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.6}
    for tick in locator.tick_values(low, high):
        if 0.02 <= (height := (tick - low) / (high - low)) <= 0.98:
            ax.plot([column], [height], "_", color=INK, ms=4, mew=0.6)
            text = number(tick, digits=9)
            ax.text(column - 0.05, height, text, size=TEXT_SIZE - 1, ha="right", va="center", bbox=backing)


def _round_numbers(values: Floats) -> MaxNLocator:
    return MaxNLocator(6, steps=[1, 2, 5, 10], integer=bool((values % 1 == 0).all()))
