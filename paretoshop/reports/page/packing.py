"""Every schedule of a front in a few bytes per operation. plan.js is the reader."""

import base64
import math
import zlib
from fractions import Fraction
from typing import Any

import numpy as np

from paretoshop.instances.checker.facts import ShopFacts
from paretoshop.instances.schedule import Floats, Ints
from paretoshop.reports.layout import Layout, charted_names

_PRECISION = 1e-7  # well inside the checker's slack, so that a list saved from the page passes it


def deflated(text: str) -> str:
    return base64.b64encode(zlib.compress(text.encode())).decode()


class Packer:
    """Collects plans one by one, in any order, and keeps only their numbers.

    Each has a place for the operations of all routes. The setting 0 marks those that it does not take.
    """

    def __init__(self, facts: ShopFacts, count: int) -> None:
        self._facts, self._names = facts, charted_names(facts)
        self._moments: list[Floats] = [np.zeros(0)] * count
        self._setting_of: list[Ints] = [np.zeros(0, np.int64)] * count
        self._settings: dict[tuple[float, ...], int] = {(): 0}
        self._known: dict[tuple[int, float], int] = {}  # by option and speed

    def add(self, index: int, layout: Layout) -> None:
        line, count = layout.line, len(self._facts.listed)
        moments = [layout.changeover_start[line.load], line.start, layout.setup_end, line.end, line.leave]
        self._moments[index], self._setting_of[index] = np.zeros((6, count)), np.zeros(count, np.int64)
        self._moments[index][:, line.facts.listed] = [*moments, line.leave + line.trip]
        keys = list(zip(line.option.tolist(), layout.speed.tolist(), strict=True))
        for at, key in enumerate(keys):
            if key not in self._known:
                self._known[key] = self._settings.setdefault(self._setting(layout, at), len(self._settings))
        self._setting_of[index][line.facts.listed] = [self._known[key] for key in keys]

    def _setting(self, layout: Layout, at: int) -> tuple[float, ...]:
        """A machine, speed, power and option, and then the needs, setup needs and holds of each name."""
        line = layout.line
        uses = self._facts.uses[self._names, line.option[at]].ravel().tolist() if self._names else []
        return (
            int(line.machine[at]),
            float(layout.speed[at]),
            float(line.power[at]),
            int(layout.options[at]),
            *uses,
        )

    def pack(self, tick: Fraction | None) -> dict[str, Any]:
        """Columns over plans × operations, each split into bytes, since like bytes compress well."""
        quantum = self._quantum(tick or Fraction(1))
        for moments in self._moments:
            np.rint(moments.clip(min=0) / float(quantum), out=moments)

        def column(moment: int, since: int | None = None) -> Ints:
            parts = [row[moment] - (0 if since is None else row[since]) for row in self._moments]
            return np.asarray(np.concatenate(parts).clip(min=0), np.int64)

        # Lengths repeat far more than moments do.
        spans = {
            "changeover": (1, 0),
            "setup": (2, 1),
            "processing": (3, 2),
            "blocked": (4, 3),
            "trip": (5, 4),
        }
        widths, stream, chunks = {}, zlib.compressobj(), []
        for name, ends in {"setting": None, "start": (1, None), **spans}.items():
            numbers = np.concatenate(self._setting_of) if ends is None else column(*ends)
            widths[name] = (int(numbers.max()).bit_length() + 7) // 8
            for byte in range(widths[name]):
                chunks.append(stream.compress((numbers >> 8 * byte).astype(np.uint8).tobytes()))
        return {
            "quantum": [float(quantum.numerator), float(quantum.denominator)],
            "settings": list(self._settings),
            "widths": widths,
            "bytes": base64.b64encode(b"".join([*chunks, stream.flush()])).decode(),
        }

    def _quantum(self, tick: Fraction) -> Fraction:
        """The tick if every time is a multiple of it, and else a fine enough part of it."""
        step = float(tick)
        if step >= _PRECISION and all(
            abs(moments - np.rint(moments / step) * step).max() < _PRECISION for moments in self._moments
        ):
            return tick
        return tick * Fraction(2) ** math.floor(math.log2(_PRECISION / step))
