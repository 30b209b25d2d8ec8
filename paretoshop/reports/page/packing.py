"""Every schedule of a front in a few bytes per operation. plan.js is the reader."""

import base64
import math
import zlib
from fractions import Fraction
from typing import Any

import numpy as np

from paretoshop.instances.schedule import Floats, Ints
from paretoshop.reports.layout import Layout

_PRECISION = 1e-7  # well inside the checker's slack, so that a list saved from the page passes it


def deflated(text: str) -> str:
    return base64.b64encode(zlib.compress(text.encode())).decode()


class Packer:
    """Collects plans one by one, and keeps only their numbers."""

    def __init__(self) -> None:
        self._moments: list[Floats] = []
        self._settings: dict[tuple[float, ...], int] = {}
        self._setting_of: list[Ints] = []

    def add(self, layout: Layout) -> None:
        line = layout.line
        moments = [layout.changeover_start, line.start, layout.setup_end, line.end, line.leave]
        self._moments.append(np.array([*moments, line.leave + line.trip]))
        # A setting is a machine, speed and power, and then the needs, setup needs and holds of each resource.
        uses = line.facts.uses[:, line.option].transpose(0, 2, 1).reshape(-1, len(line.option)).tolist()
        settings = zip(line.machine.tolist(), layout.speed.tolist(), line.power.tolist(), *uses, strict=True)
        known = self._settings
        self._setting_of.append(np.array([known.setdefault(setting, len(known)) for setting in settings]))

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
