"""Making and saving Matplotlib figures, with no pyplot state and no window."""

import io
import warnings
from pathlib import Path
from typing import Any, Literal

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from paretoshop.instances.files import PathLike, replacing
from paretoshop.reports.colours import MUTED
from paretoshop.reports.wording import number, printable

TEXT_SIZE = 8
# Publishers ask for embedded TrueType. A fixed salt and no date make the same figure the same file.
_SAVING: Any = {"pdf.fonttype": 42, "svg.hashsalt": "paretoshop", "hatch.linewidth": 0.6}
_NO_DATE: dict[str, dict[str, None]] = {".svg": {"Date": None}, ".pdf": {"CreationDate": None}}


class _ShownFigure(Figure):
    """A notebook shows this even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        return png_of(self)


def new_figure(width: float, height: float) -> Figure:
    """The size is in inches."""
    return _ShownFigure(figsize=(width, height), layout="constrained")


def canvas_for(ax: Axes | None, width: float, height: float) -> tuple[Figure, Axes]:
    """The caller's axes and their figure, or else new ones."""
    ax = ax or new_figure(width, height).add_subplot()
    return ax.figure.figure, ax


def literal(text: str) -> str:
    """Text that Matplotlib will not read as mathematics."""
    return printable(text).replace("$", r"\$")


def plain_axes(ax: Axes, numbered: tuple[Literal["x", "y"], ...] = ()) -> None:
    """Two thin spines, and whole numbers in full on the axes that `numbered` names."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[:].set(color=MUTED, linewidth=0.6)
    ax.tick_params(which="both", labelsize=TEXT_SIZE, color=MUTED, width=0.6, length=2.5)
    ax.set_axisbelow(True)
    for name in numbered:
        getattr(ax, f"{name}axis").set_major_formatter(
            FuncFormatter(lambda value, _: number(value, digits=9))
        )


def add_legend(ax: Axes, entries: list[tuple[str, Artist]], **placement: Any) -> None:
    handles = [handle for _, handle in entries]
    style: Any = {"frameon": False, "fontsize": TEXT_SIZE, "handlelength": 1.3, "handletextpad": 0.5}
    # Matplotlib drops a label that starts with an underscore, so the texts go in afterwards.
    legend = ax.legend(handles, ["-"] * len(entries), columnspacing=1.2, **style, **placement)
    for text, (label, _) in zip(legend.get_texts(), entries, strict=True):
        text.set_text(literal(label))


def png_of(figure: Figure) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=130)
    return image.getvalue()


def save_figure(figure: Figure, path: PathLike, dpi: int = 300) -> None:
    extension = Path(path).suffix.lower()
    with warnings.catch_warnings(record=True) as caught, matplotlib.rc_context(_SAVING):
        warnings.simplefilter("always")
        content = io.BytesIO()  # On a full disk, the PDF writer would fail again as it tidies up.
        figure.savefig(content, format=extension[1:], dpi=dpi, metadata=_NO_DATE.get(extension))
    with replacing(path) as scratch:
        scratch.write_bytes(content.getvalue())
    # Matplotlib warns once for each letter, each time that it measures it.
    lacking = f"{path}: the font lacks some letters. Set Matplotlib's font.family, or write an .html report"
    for message in {lacking if "Glyph" in str(each.message) else str(each.message) for each in caught}:
        warnings.warn(message, stacklevel=2)
