"""A result at a glance: its front above the Gantt chart of one point."""

from matplotlib.figure import Figure

from paretoshop.fronts.result import Result
from paretoshop.instances.files import located
from paretoshop.reports.figures import new_figure
from paretoshop.reports.front_figure import plot_front
from paretoshop.reports.gantt_figure import WIDTH, gantt_height, plot_gantt


def overview_figure(result: Result, chosen: int) -> Figure:
    if not result.points:
        return plot_front(result)
    with located(f"point {chosen + 1}"):
        return _with_gantt(result, chosen)


def _with_gantt(result: Result, chosen: int) -> Figure:
    if len(result.points) == 1:
        return plot_gantt(result.points[0])
    heights = [2.6, gantt_height(len(result.shop.machines))]
    figure = new_figure(WIDTH, sum(heights))
    above, below = figure.subplots(2, height_ratios=[heights[0] - 0.6, heights[1] - 0.6])
    plot_front(result, point=chosen + 1, ax=above)
    plot_gantt(result.points[chosen], ax=below)
    return figure
