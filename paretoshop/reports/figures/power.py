"""A plan's own and bought power, and the peak that counts."""

from collections.abc import Callable

from matplotlib.artist import Artist
from matplotlib.axes import Axes

from paretoshop.instances.checker.profiles import supply_profile
from paretoshop.instances.objectives import unit_of
from paretoshop.instances.schedule import Floats
from paretoshop.reports.colours import BOUGHT_POWER, INK, OWN_POWER
from paretoshop.reports.figures.canvas import TEXT_SIZE, add_legend, plain_axes
from paretoshop.reports.layout import Layout
from paretoshop.reports.wording import number, peak_remarks, with_unit


def draw_power(ax: Axes, layout: Layout, x: Callable[[Floats], Floats]) -> None:
    """`x` turns times into places on the axis."""
    shop, peak = layout.line.facts.shop, layout.values["peak_power"]
    (times, drawn, own), unit = supply_profile(layout.line, saves_when_off=True), unit_of("peak_power", shop)
    plain_axes(ax, numbered=("y",))
    ax.set_ylabel(with_unit("Power", unit), size=TEXT_SIZE + 1)
    legend: list[tuple[str, Artist]] = []
    if len(drawn):
        legend.append(("Bought", ax.stairs(drawn - own, x(times), fill=True, color=BOUGHT_POWER, lw=0)))
    if own.any():
        legend.append(
            ("Own", ax.stairs(drawn, x(times), baseline=drawn - own, fill=True, color=OWN_POWER, lw=0))
        )
    label = ", ".join([f"Peak {number(peak, 4)} {unit}".rstrip(), *peak_remarks(shop, peak)])
    legend.append((label, ax.axhline(peak, color=INK, linewidth=0.7, linestyle="--")))
    ax.set_ylim(0, 1.05 * max(peak, drawn.max(initial=0)) or 1)
    add_legend(ax, legend, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, borderaxespad=0)
