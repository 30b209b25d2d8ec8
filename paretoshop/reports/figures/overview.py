"""A result at a glance: its front above the Gantt chart of one point."""

from matplotlib.figure import Figure

from paretoshop.fronts.result import Result
from paretoshop.reports.figures.canvas import new_figure
from paretoshop.reports.figures.front import plot_front
from paretoshop.reports.figures.gantt import WIDTH, gantt_height, plot_gantt

_FRONT_HEIGHT, _LABELS_HEIGHT = 2.6, 0.6  # inches; the labels' part of a panel does not stretch


def overview_figure(result: Result, chosen: int) -> Figure:
    if not result.points:
        return plot_front(result)
    if len(result.points) == 1:
        return plot_gantt(result)
    heights = [_FRONT_HEIGHT, gantt_height(len(result.shop.machines))]
    figure = new_figure(WIDTH, sum(heights))
    above, below = figure.subplots(2, height_ratios=[height - _LABELS_HEIGHT for height in heights])
    plot_front(result, point=chosen + 1, ax=above)
    plot_gantt(result, point=chosen + 1, ax=below)
    return figure
