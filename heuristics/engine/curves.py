"""Piecewise linear functions: a machine's working time, its inverse, and the sum of the prices."""

from typing import NamedTuple

import numpy as np

from paretoshop.fronts.jit import inlined
from paretoshop.heuristics.engine.records import NEVER, Records, columns, records
from paretoshop.instances.network.calendars import Calendar, Prices
from paretoshop.instances.schedule import Ints

Piece = tuple[int, int, int]  # start, slope, value at the start


class Curves(NamedTuple):
    """A table of buckets finds the piece for an argument at once."""

    heads: Records  # first_bucket, last_bucket, shift
    buckets: Ints
    pieces: Records  # start, slope, value


def new_curves(curves: list[list[Piece]]) -> Curves:
    heads = records(len(curves), "first_bucket last_bucket shift")
    buckets, pieces, used = [], list[Piece](), 0
    for number, curve in enumerate(curves):
        starts = np.array([start for start, _, _ in curve])
        shift = int(starts[-1] // (4 * len(curve))).bit_length()
        edges = np.arange((starts[-1] >> shift) + 1) << shift
        buckets.append(len(pieces) + np.searchsorted(starts, edges, side="right") - 1)
        heads[number] = used, used + len(edges) - 1, shift
        used += len(edges)
        pieces += [*curve, (2 * NEVER, 0, 0)]
    start, slope, value = zip(*pieces, strict=True)
    return Curves(heads, np.concatenate(buckets), columns(start=start, slope=slope, value=value))


def price_pieces(prices: Prices) -> list[Piece]:
    return list(zip(prices.starts.tolist(), prices.price.tolist(), prices.paid.tolist(), strict=True))


def clock_pieces(calendar: Calendar, horizon: int) -> tuple[list[Piece], list[Piece]]:
    """Time to open time, and back. Past the horizon a machine stays open, so that overruns have a size."""
    readings, instants = [(-1, 0, 0)], []
    for window, (opens, closes) in enumerate(zip(calendar.opens, calendar.closes, strict=True)):
        readings += [(opens, 1, calendar.worked[window]), (closes, 0, calendar.worked[window + 1])]
        instants.append((calendar.worked[window], 1, opens))
    total = calendar.worked[-1]
    return [*readings, (horizon + 1, 1, total)], [*instants, (total, 1, horizon + 1)]


@inlined
def piece_at(curves: Curves, curve: int, argument: int) -> int:
    """The argument is 0 or more."""
    head = curves.heads[np.uint64(curve)]
    piece: int = curves.buckets[
        np.uint64(min(head.first_bucket + (argument >> head.shift), head.last_bucket))
    ]
    while curves.pieces[np.uint64(piece + 1)].start <= argument:
        piece += 1
    return piece


@inlined
def curve_at(curves: Curves, curve: int, argument: int) -> int:
    piece = curves.pieces[np.uint64(piece_at(curves, curve, argument))]
    value: int = piece.value + (argument - piece.start) * piece.slope
    return value
