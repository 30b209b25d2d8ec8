"""What a planner meant by the edits to a dispatch list: each row's machine, and each machine's sequence.

A list is written machine by machine. A row that stands among those of another machine was either moved
there with its old machine, or stayed there and got a new one. Its times tell which. A row between two
machines' blocks is in place on either, so only its times can show that it has changed its machine.
"""

from bisect import bisect_left
from collections import defaultdict
from dataclasses import replace
from math import inf, isclose, isnan

import numpy as np

from paretoshop.instances.checker.timeline import SLACK
from paretoshop.instances.jobs import Operation, Option
from paretoshop.instances.schedule import Floats
from paretoshop.planning.choices import LoadEdits, with_fitting_options
from paretoshop.planning.plans import option_at

_MOST_STRAYS = 1 / 3  # of the rows. With more, the list is sorted some other way
_MOST_ROUNDS = 20  # of loads that wait for each other. More would be a circle, which is named later
_ROUNDING = 1e-5  # of a length in a list


class Edits:
    """All go by the rows of the list.

    Attributes:
        schedule: With the machines that are meant.
        moves, strays: The old and the new machine of the rows that move; and for the others that are out of
            place, their own machine and that of the rows around them.
        borders: For a row between two blocks whose times do not tell, its own machine and the other.
        sequences: For each limited machine, its rows in the order of their work.
        loads: The rows of each that has several. One that was not changed comes first.
    """

    def __init__(self, loads: LoadEdits, processing: Floats, *, is_valid: bool) -> None:
        """`processing` is as the list has it, or NaN."""
        given, self._jobs = loads.schedule, loads.schedule.on_its_routes().shop.jobs
        self.schedule, self._rows, self._machines = given, list(given), given.shop.machines
        self._machine: list[int] = given.machine_index.tolist()
        self._index_of = {machine.name: index for index, machine in enumerate(self._machines)}
        self.moves: dict[int, tuple[str, str]] = {}
        self.strays: dict[int, tuple[str, str]] = {}
        self.borders: dict[int, tuple[str, str]] = {}
        self._times = {at: row.start for at, row in enumerate(self._rows) if not isnan(row.start)}
        self._in_place = self._rows_in_place()
        place_of = {row: place for place, row in enumerate(self._in_place)}
        for row in range(len(given)):
            is_untouched = row in place_of and not np.isnan([given.start[row], given.end[row]]).any()
            written_for = [] if is_untouched else self._written_for(row, processing[row])
            if written_for and self._machine[row] not in written_for:
                self._moved_from_one_of(row, written_for)
            elif row not in place_of:
                self._interpret(row, is_valid)
            else:
                self._interpret_border(row, place_of[row], written_for)
        self.schedule = with_fitting_options(replace(given, machine_index=np.array(self._machine)))
        together = defaultdict(list)
        for row, label in enumerate(loads.labels):
            if label is not None and self._machine[row] == given.machine_index[row]:
                together[self._machine[row], label].append(row)
        self.loads = [
            sorted(rows, key=loads.changed.__contains__) for rows in together.values() if len(rows) > 1
        ]
        self.sequences = [] if is_valid else self._sequences()

    def _rows_in_place(self) -> list[int]:
        """The most rows that stand machine by machine. Of equally many, those that were not touched."""
        places = defaultdict(list)
        for row, machine in enumerate(self._machine):
            places[machine].append(row)
        is_whole = [not (isnan(row.start) or isnan(row.end)) for row in self._rows]
        middles = {machine: (np.median(rows), rows[0]) for machine, rows in places.items()}
        orders = [sorted(places), sorted(places, key=middles.__getitem__)]
        found = max((self._longest_run(order, is_whole) for order in orders), key=lambda each: each[0])[1]
        return (
            found
            if len(self._rows) - len(found) <= max(_MOST_STRAYS * len(self._rows), 1)
            else [*range(len(self._rows))]
        )

    def _longest_run(self, order: list[int], is_whole: list[bool]) -> tuple[float, list[int]]:
        """The heaviest subsequence of the rows whose machines follow this order."""
        rank = {machine: at for at, machine in enumerate(order)}
        best, last, before = np.zeros(len(order)), np.full(len(order), -1), []
        for row, machine in enumerate(self._machine):
            previous = int(best[: rank[machine] + 1].argmax())
            before.append(int(last[previous]))
            best[rank[machine]] = best[previous] + (1 if is_whole[row] else 1 / 2)
            last[rank[machine]] = row
        rows = [int(last[best.argmax()])]
        while before[rows[-1]] >= 0:
            rows.append(before[rows[-1]])
        return float(best.max()), rows[::-1]

    def _option(self, row: int, machine: int) -> Option | None:
        position = self.schedule.options.get(self._rows[row][:2])
        return option_at(self._operation(row), self._machines[machine].name, position)

    def _operation(self, row: int) -> Operation:
        return self._jobs[int(self.schedule.job_index[row])].operations[self._rows[row].operation - 1]

    def _written_for(self, row: int, processing: float) -> list[int]:
        """The machines on which it takes that long. A load's row has the time of its longest member."""
        options = self._operation(row).options
        if len(options) < 2 or self._machines[self._machine[row]].load_capacity:
            return []
        time = processing * self._rows[row].speed
        alike = (each for each in options if isclose(each.time, time, rel_tol=_ROUNDING, abs_tol=_ROUNDING))
        return list(dict.fromkeys(self._index_of[each.machine] for each in alike))

    def _moved_from_one_of(self, row: int, machines: list[int]) -> None:
        """Its cell was changed. Its place or its times may tell which of several machines it was on."""
        place = bisect_left(self._in_place, row)
        around = {self._machine[each] for each in self._in_place[max(place - 1, 0) : place + 2]}
        fitting = [each for each in machines if each in around] or machines
        fitting = [each for each in fitting if self._fits_on(row, each)] or fitting
        if len(fitting) == 1:
            self._note_new_cell(row, fitting[0])

    def _note_new_cell(self, row: int, old: int) -> None:
        given = self._rows[row]
        self.moves[row] = self._machines[old].name, given.machine
        if not isnan(given.end):
            self._times.setdefault(row, given.end - self._work(row, old))

    def _interpret_border(self, row: int, place: int, written_for: list[int]) -> None:
        own, given = self._machine[row], self._rows[row]
        if isnan(given.start) == isnan(given.end):
            return
        for beside, gap in ((place - 1, place), (place + 1, place + 1)):
            other = self._machine[self._in_place[beside]] if 0 <= beside < len(self._in_place) else own
            if other == own or not self._option(row, other):
                continue
            fits_there = self._fits_here(row, other, gap) and other in (written_for or [other])
            # An end is never edited, so it stems from where it fits. A start may be the planner's own.
            if fits_there and isnan(given.start) and not self._fits_on(row, own):
                self.borders.pop(row, None)
                self._note_new_cell(row, other)
                return
            if fits_there or isnan(given.start):
                self.borders[row] = given.machine, self._machines[other].name

    def _interpret(self, row: int, is_valid: bool) -> None:
        place, own, given = bisect_left(self._in_place, row), self._machine[row], self._rows[row]
        around = [self._machine[each] for each in self._in_place[max(place - 1, 0) : place + 1]]
        if not (hosts := [each for each in around if each != own and self._option(row, each)]):
            return
        # Its old times still fit between its neighbours if it stayed where it was.
        stayed = next((each for each in hosts if self._fits_here(row, each, place)), None)
        has_start, has_end = not isnan(given.start), not isnan(given.end)
        host = self._machines[hosts[0] if stayed is None else stayed].name
        is_clear = (has_start or has_end) and self._fits_on(row, own)
        if is_valid and has_end:  # it fits in both places, so nothing tells where it was
            self.strays[row] = given.machine, host
        elif stayed is not None and (has_start or (has_end and not is_clear)):
            self._note_new_cell(row, stayed)
        elif is_valid or (has_start and not is_clear) or (stayed is not None and not has_end):
            self.strays[row] = given.machine, host
        else:
            self.moves[row], self._machine[row] = (
                (given.machine, host),
                hosts[0] if stayed is None else stayed,
            )
            self._times.pop(row, None)

    def _work(self, row: int, machine: int) -> float:
        option = self._option(row, machine)
        return float(option.setup) + float(option.time) / self._rows[row].speed if option else 0

    def _span(self, row: int, machine: int) -> tuple[float, float]:
        """As far as its cells tell."""
        given, work = self._rows[row], self._work(row, machine)
        start = given.end - work if isnan(given.start) else given.start
        return start, start + work if isnan(given.end) else given.end

    def _fits_here(self, row: int, machine: int, place: int) -> bool:
        above, below = (
            self._rows[self._in_place[at]]
            if 0 <= at < len(self._in_place) and self._machine[self._in_place[at]] == machine
            else None
            for at in (place - 1, place)
        )
        start, end = self._span(row, machine)
        if self._machines[machine].unlimited:
            return not ((above and above.start > start + SLACK) or (below and start > below.start + SLACK))
        opens, closes = above.end if above else 0, below.start if below else inf
        if isnan(start):
            return not closes - opens < self._work(row, machine) - SLACK
        return not (opens > start + SLACK or end > closes + SLACK)

    def _fits_on(self, row: int, machine: int) -> bool:
        """Whether its times could stem from that machine."""
        given, (start, end) = self.schedule, self._span(row, machine)
        clashes = (given.machine_index == machine) & (given.start < end - SLACK) & (given.end > start + SLACK)
        clashes[row] = False
        if self._machines[machine].load_capacity:
            clashes &= given.end != given.end[row]
        return self._machines[machine].unlimited or not clashes.any()

    def _sequences(self) -> list[list[int]]:
        """Rows go by their starts, and one that has none follows the row above it."""
        times, rows_on = self._times_along_routes(), defaultdict(list)
        for row, machine in enumerate(self._machine):
            if not self._machines[machine].unlimited:
                rows_on[machine].append(row)
        sequences = []
        for rows in rows_on.values():
            # Of two that start together, work of no time goes first, and then the row that was changed.
            timed = sorted(
                (each for each in rows if each in times),
                key=lambda each: (
                    round(times[each], 6),
                    bool(self._work(each, self._machine[each])),
                    not self._is_changed(each),
                ),
            )
            followers, above = defaultdict[int | None, list[int]](list), None
            for row in rows:
                if row not in times:
                    followers[above].append(row)
                elif row not in self.moves:
                    above = row
            sequences.append([*followers[None], *(each for row in timed for each in (row, *followers[row]))])
        return sequences

    def _is_changed(self, row: int) -> bool:
        return row in self.moves or isnan(self._rows[row].end)

    def _times_along_routes(self) -> dict[int, float]:
        """The later steps of an order that was put off queue anew, so that they hold up no other work."""
        times, given = dict(self._times), self.schedule
        for _ in range(_MOST_ROUNDS):
            begun = ended = -inf
            for row in np.lexsort((given.operation_index, given.job_index)).tolist():
                begun, ended = (begun, ended) if given.operation_index[row] else (-inf, -inf)
                if row in times:
                    begun = times[row] = max(times[row], begun if self._operation(row).sublot else ended)
                    ended = begun + self._work(row, self._machine[row])
            timed = ([row for row in load if row in times] for load in self.loads)
            latest = {row: max(times[each] for each in load) for load in timed for row in load}
            if latest.items() <= times.items():
                break
            times |= latest
        return times
