"""The Gantt chart as a figure, alone or between its front and its power."""

from collections.abc import Callable
from datetime import timedelta
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba_array
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from paretoshop.fronts.outputs import FIGURE_FORMATS, require_output
from paretoshop.fronts.result import Point, Result
from paretoshop.fronts.sources import ResultSource, result_from
from paretoshop.instances.checker import Checker
from paretoshop.instances.errors import InputError
from paretoshop.instances.files import PathLike
from paretoshop.instances.schedule import Floats, Schedule
from paretoshop.reports.colours import (
    CHANGEOVER,
    CLOSED,
    DRAINING,
    GRID,
    INK,
    JOB_COLOURS,
    LATE,
    MUTED,
    SUBLOT,
    SWITCHED_OFF,
)
from paretoshop.reports.figures import canvas
from paretoshop.reports.figures.canvas import TEXT_SIZE, add_legend, canvas_for, literal, plain_axes
from paretoshop.reports.figures.front import plot_front
from paretoshop.reports.figures.power import draw_power
from paretoshop.reports.layout import (
    Layout,
    after_open_time,
    chosen_index,
    closed_spans,
    lay_out,
    lay_out_point,
)
from paretoshop.reports.times import Times
from paretoshop.reports.wording import counted, short_forms, shortened, with_unit

WIDTH = 7.2  # inches: the text width of most journals
_MOST_NAMED_ROWS = 60
_LABEL_SIZE = 6
_BAR = 0.68
_FRONT_HEIGHT, _POWER_HEIGHT, _LABELS_HEIGHT = (
    2.6,
    1.7,
    0.6,
)  # inches; the labels' part of a panel does not stretch


def plot_gantt(
    plan: ResultSource | Point | Schedule,
    *,
    point: int | None = None,
    ax: Axes | None = None,
    out: PathLike | None = None,
) -> Figure:
    """Draw a Gantt chart.

    Args:
        plan: A schedule, a point, a result or its file.
        point: Which of a result's points, from 1. The default is the most punctual, or else the knee.
        ax: The axes to draw on, in place of a new figure.
        out: A .png, .svg or .pdf file to write.
    """
    if out is not None:
        require_output(out, FIGURE_FORMATS)
    if isinstance(plan, Point | Schedule):
        if point is not None:
            raise InputError("point chooses among the points of a result, but this is a single schedule")
        schedule = plan.schedule if isinstance(plan, Point) else plan
        layout = lay_out(Checker(schedule.shop), schedule)
    else:
        result = result_from(plan)
        layout = lay_out_point(result, chosen_index(result, point))
    figure, ax = canvas_for(ax, WIDTH, gantt_height(len(layout.line.facts.shop.machines)))
    _Gantt(ax, layout).draw()
    if out is not None:
        canvas.save_figure(figure, out)
    return figure


def gantt_height(machines: int) -> float:
    return 1.0 + min(0.23 * machines, 8)


class _Gantt:
    def __init__(self, ax: Axes, layout: Layout) -> None:
        self.ax, self.layout, self.line, self.shop = ax, layout, layout.line, layout.line.facts.shop
        self.until = (layout.line.makespan or 1) * 1.01
        self.times = Times(self.shop, self.until)
        self.x = _axis_units(self.times)
        self.legend: list[tuple[str, Artist]] = []

    def draw(self) -> None:
        self._frame()
        self._work()
        self._closed_time()
        self._due_dates()
        self._labels()
        if len(self.legend) > 1:
            add_legend(
                self.ax, self.legend, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=8, borderaxespad=0
            )

    def _frame(self) -> None:
        ax, machines = self.ax, self.shop.machines
        plain_axes(ax, numbered=() if self.times.dated else ("x",))
        rows = range(0, len(machines), -(-len(machines) // _MOST_NAMED_ROWS))
        ax.set_yticks(rows, [literal(shortened(machines[row].name, 24)) for row in rows])
        ax.tick_params(axis="y", length=0)
        ax.set(xlim=self.x(np.array([self.line.facts.now, self.until])), ylim=(len(machines) - 0.4, -0.6))
        ax.grid(axis="x", color=GRID, linewidth=0.5)
        orders = int(np.isfinite(self.line.facts.due).sum())
        late = f". {np.count_nonzero(self.layout.lateness):,} of {counted(orders, 'order')} late" * bool(
            orders
        )
        if not self.times.dated:
            ax.set_xlabel(with_unit("Time", self.shop.time_unit) + late, size=TEXT_SIZE + 1)
            return
        formats = ["%Y", "%b", "%a %d", "%H:%M", "%H:%M", "%H:%M:%S"]
        firsts = ["%Y", "%b %Y", "%a %d %b", "%a %d", "%H:%M", "%H:%M:%S"]
        locator = AutoDateLocator(zone := self.shop.time_zone or "UTC", minticks=4, maxticks=12)  # type: ignore[no-untyped-call]
        ax.xaxis.set_major_locator(locator)
        labels = ConciseDateFormatter(locator, zone, formats, zero_formats=firsts, show_offset=False)  # type: ignore[no-untyped-call]
        ax.xaxis.set_major_formatter(labels)
        ax.set_xlabel(
            f"From {self.times.date(self.line.facts.now):%a %d %b %Y, %H:%M}{late}", size=TEXT_SIZE + 1
        )

    def _work(self) -> None:
        line, layout = self.line, self.layout
        colours = to_rgba_array(JOB_COLOURS)[line.facts.job_of % len(JOB_COLOURS)]
        rows, (lanes, heights) = line.machine.astype(float), self._lanes()
        self._bars(
            "Processing", lanes, layout.setup_end, line.end, heights, colours, edgecolor="white", lw=0.3
        )
        self._bars("Setup", lanes, line.start, layout.setup_end, heights, 0.6 + 0.4 * colours)
        ends = np.where(line.counts & (layout.loads > 0), line.end, line.start)
        self._bars("Load", rows, line.start, ends, _BAR, (1, 1, 1, 0), edgecolor=MUTED, lw=0.5)
        self._bars("Changeover", rows, layout.changeover_start, line.start, _BAR / 2, CHANGEOVER)
        blocked, drained = (np.where(line.facts.drains == drains, line.leave, line.end) for drains in (0, 1))
        self._bars("Blocked", lanes, line.end, blocked, heights, "white", edgecolor=MUTED, hatch="//////")
        self._bars("Draining", lanes, line.end, drained, heights, "white", edgecolor=DRAINING, hatch="\\" * 6)
        self._sublots()
        trips = line.trips
        below = np.where(trips.source < 0, trips.target, trips.source) + _BAR / 2 + 0.08
        self._bars("Transport", below, trips.start, trips.end, 0.06, INK)
        machines, off, on = line.off_gaps()
        self._bars("Switched off", machines.astype(float), off, on, _BAR / 4, SWITCHED_OFF)
        instants = line.work == 0
        middles = rows[instants]
        self.ax.vlines(self.x(line.start[instants]), middles - _BAR / 2, middles + _BAR / 2, INK, lw=0.6)

    def _lanes(self) -> tuple[Floats, Floats]:
        """The middle and the height of each bar. A load's members fill its bar from below, by size."""
        line, facts = self.line, self.line.facts
        middles, heights = line.machine.astype(float), np.full(len(line.machine), _BAR)
        for members in self.layout.members.values():
            heights[members] = _BAR * facts.size[members] / facts.load_capacity[line.machine[members]]
            middles[members] += _BAR / 2 - heights[members].cumsum() + heights[members] / 2
        return middles, heights

    def _sublots(self) -> None:
        """From where the first sublot is done to the operation that takes it up."""
        line, share = self.line, np.roll(self.line.facts.sublot, -1)
        if len(before := np.flatnonzero((share > 0) & (np.roll(line.start, -1) < line.end + line.trip))):
            done = after_open_time(line, line.setup + share * (line.work - line.setup), "earliest")[before]
            ends = [
                [self.x(done), line.machine[before]],
                [self.x(line.start[before + 1]), line.machine[before + 1]],
            ]
            style: Any = {"color": SUBLOT, "linewidth": 0.7, "linestyle": (0, (3, 1.5))}
            self.ax.add_collection(
                LineCollection(list(np.transpose(ends, (2, 0, 1))), zorder=3, **style), autolim=False
            )
            self.legend.append(("First sublot", Line2D([], [], **style)))

    def _closed_time(self) -> None:
        """Laid over the work, which shows through faintly where it pauses."""
        clocks = [closed_spans(clock, self.until) for clock in self.line.clocks[:-1]]
        if clocks:
            spans = [clocks[index] for index in self.line.facts.clock_of]
            rows = np.repeat(np.arange(len(spans), dtype=float), [len(each) for each in spans])
            opens, closes = np.concatenate(spans).T
            self._bars("Closed", rows, opens, closes, 1, CLOSED, alpha=0.88, zorder=2)

    def _due_dates(self) -> None:
        """A flag on the row where each job ends."""
        facts, late = self.line.facts, self.layout.lateness > 0
        for label, colour, jobs in (
            ("Due", MUTED, ~late & (facts.due <= self.until)),
            ("Due, late", LATE, late),
        ):
            if jobs.any():
                rows = self.line.machine[facts.last[jobs]] - _BAR / 2 - 0.04
                style: Any = {"marker": "v", "color": colour, "ms": 3.5, "mew": 0, "linestyle": ""}
                self.ax.plot(
                    self.x(facts.due[jobs].clip(min=facts.now)), rows, zorder=4, clip_on=False, **style
                )
                self.legend.append((label, Line2D([], [], **style)))

    def _labels(self) -> None:
        line = self.line
        points_wide = 0.9 * self.ax.get_position().width * self.ax.figure.figure.get_figwidth() * 72
        room = (line.end - line.start) / (self.until - line.facts.now) * points_wide / (0.66 * _LABEL_SIZE)
        paused = line.end - line.start > line.work + line.slack
        if len(self.shop.machines) > _MOST_NAMED_ROWS:
            return
        for index in np.flatnonzero((room >= 1) & ~paused & line.counts):
            if label := next((text for text in self._names(index) if len(text) <= room[index]), None):
                x, y = float(self.x((line.start[index] + line.end[index]) / 2)), line.machine[index] + 0.03
                text = self.ax.text(
                    x, y, literal(label), size=_LABEL_SIZE, color=INK, ha="center", va="center"
                )
                text.set_in_layout(False)

    def _names(self, operation: int | np.integer) -> list[str]:
        """For ever narrower bars."""
        facts, load = self.line.facts, int(self.layout.loads[operation])
        if load:
            members = ", ".join(facts.jobs[facts.job_of[each]].name for each in self.layout.members[load])
            return [f"Load {load}: {members}", f"Load {load}", f"L{load}"]
        name = facts.jobs[facts.job_of[operation]].name
        option = self.layout.options[operation]
        choices = ", ".join(
            filter(None, [self.layout.routes.get(name), f"option {option}" if option else None])
        )
        return [f"{name} ({choices})", *short_forms(name)] if choices else short_forms(name)

    def _bars(
        self,
        label: str,
        rows: Floats,
        begin: Floats,
        end: Floats,
        height: float | Floats,
        colours: Any,
        **style: Any,
    ) -> None:
        shown = end > begin
        if not shown.any():
            return
        left, right, low, high = self.x(begin), self.x(end), rows - height / 2, rows + height / 2
        corners = np.array([[left, low], [right, low], [right, high], [left, high]]).transpose(2, 0, 1)
        faces = np.broadcast_to(to_rgba_array(colours), (len(rows), 4))
        style = {"lw": 0, "edgecolor": "none", **style}
        self.ax.add_collection(
            PolyCollection(list(corners[shown]), facecolors=faces[shown], **style), autolim=False
        )
        thin = Line2D([], [], color=INK, linewidth=1)
        self.legend.append((label, thin if label == "Transport" else Patch(facecolor=faces[0], **style)))


def _axis_units(times: Times) -> Callable[[Floats], Floats]:
    """Matplotlib counts dates in days."""
    if not times.dated:
        return lambda moments: moments
    start = times.date(0).replace(tzinfo=ZoneInfo(times.shop.time_zone) if times.shop.time_zone else None)
    origin = float(date2num(start))  # type: ignore[no-untyped-call]
    unit = timedelta(seconds=times.unit_seconds) / timedelta(days=1)
    return lambda moments: origin + moments * unit


def overview_figure(result: Result, chosen: int) -> Figure:
    if not result.points:
        return plot_front(result)
    shop = result.shop
    panels = {
        "front": _FRONT_HEIGHT * (len(result.points) > 1),
        "gantt": gantt_height(len(shop.machines)),
        "power": _POWER_HEIGHT * (shop.generation is not None or shop.peak_interval is not None),
    }
    heights = {name: height for name, height in panels.items() if height}
    figure = canvas.new_figure(WIDTH, sum(heights.values()))
    ratios = [height - _LABELS_HEIGHT for height in heights.values()]
    axes = dict(
        zip(heights, figure.subplots(len(ratios), squeeze=False, height_ratios=ratios).flat, strict=True)
    )
    if "front" in axes:
        plot_front(result, point=chosen + 1, ax=axes["front"])
    gantt = _Gantt(axes["gantt"], lay_out_point(result, chosen))
    gantt.draw()
    if "power" in axes:
        draw_power(axes["power"], gantt.layout, gantt.x)
        axes["power"].sharex(axes["gantt"])
    return figure
