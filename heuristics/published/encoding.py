"""A shop's genomes, and everything that an algorithm does with them, on whole populations at once."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from paretoshop.fronts.dominance import noise
from paretoshop.fronts.own_objectives import (
    Objective,
    compile_for,
    limit_of,
    resolved,
    with_room_to_wait,
)
from paretoshop.fronts.run import COUNTED_IN, NO_LIMIT
from paretoshop.heuristics.engine.archive import new_archive
from paretoshop.heuristics.engine.records import NONE, records
from paretoshop.heuristics.engine.rng import new_rng
from paretoshop.heuristics.engine.timetable import solution_fields, solution_of
from paretoshop.heuristics.published.decoding import Decoded, as_decoded, decode_all, shift_all, trace_all
from paretoshop.heuristics.published.evaluation import (
    INFEASIBLE,
    UNEVALUATED,
    delay_all,
    evaluate_all,
    new_callbacks,
    new_evaluator,
    new_tally,
)
from paretoshop.heuristics.published.flow import OPERATIONS, PERMUTATION, flow_stages
from paretoshop.heuristics.published.genome import (
    DELAY,
    MOVES,
    Genome,
    Genomes,
    cross_all,
    first_invalid,
    genes_of_operations,
    mutate_all,
    new_coding,
)
from paretoshop.heuristics.published.timing import delay_genes, largest_delay_genes, waiting
from paretoshop.instances.checker import Checker
from paretoshop.instances.errors import InputError, suggestion
from paretoshop.instances.files import located
from paretoshop.instances.formats.notices import notify
from paretoshop.instances.network.convert import Converter
from paretoshop.instances.network.evaluator import measure
from paretoshop.instances.network.network import ABSENT, Network, Solution
from paretoshop.instances.numbers import exact
from paretoshop.instances.schedule import Floats, Ints, Schedule
from paretoshop.instances.shop import Shop

Kind = Literal["auto", "operations", "aligned", "permutation"]
CHOICES = ("routes", "repeated_options")  # the features that only the kind "operations" has genes for
MOST_GENES = 100_000_000  # in a population
_ROUNDS_TO_FIND_DELAYS = 3  # after that, every operation gets its own times
_DELAYED_SHARE = 0.5  # of random genomes: the others keep the early end of the front in reach


class Encoding:
    """Genomes are rows of integers, with the columns `order`, `machines`, `speeds`, `routes` and `delays`.

    Of the kind "operations", the order holds each job's number once for each operation of its longest route.
    The next strings choose an option and a speed for each of those, and a route for each job. They are empty
    where there is no choice.
    "aligned" has a machine's number for each position of the order instead. A "permutation" orders the
    jobs of a flow shop, and "auto" chooses it where such a shop has buffers, unless `timing` is on.
    An encoding holds working memory, so each thread needs its own.

    Args:
        shop: The shop whose schedules the genomes stand for.
        objectives: What `evaluate` gives: names, or `Objective`s. The default is the shop's own.
        kind: "operations", "aligned", "permutation" or "auto".
        seed: The seed of `rng` and of the operators.
        timing: Add genes for deliberate delays, so that `encode` loses nothing.
        limits: Upper limits, on any objectives.
    """

    def __init__(
        self,
        shop: Shop,
        objectives: str | Iterable[str] | None = None,
        *,
        kind: Kind = "auto",
        seed: int = 0,
        timing: bool = False,
        limits: Mapping[str, float | str] | None = None,
    ) -> None:
        if not isinstance(shop, Shop):
            raise InputError("an Encoding takes a Shop, as `read` and `case` give it")
        if not isinstance(limits, Mapping | None):
            raise InputError("limits: expected a limit for each objective's name")
        names, limited = resolved(shop, objectives, limits)
        measured = tuple(dict.fromkeys([*names, *limited]))
        network = compile_for(shop, measured)
        self._prepare(with_room_to_wait(network) if timing else network, names, measured, kind, seed, timing)
        for name, limit in zip(limited, (limits or {}).values(), strict=True):
            with located(f"limits, {name}"):
                ceiling = limit_of(network, name, exact(limit))
            self._evaluator.ceiling[measured.index(name)] = min(max(ceiling, -NO_LIMIT), NO_LIMIT)

    def _prepare(
        self,
        shop: Network,
        objectives: tuple[str, ...],
        measured: tuple[str, ...],
        kind: Kind,
        seed: int,
        timing: bool,
    ) -> None:
        if not isinstance(timing, bool | np.bool_):
            raise InputError("timing: must be true or false")
        stage_of = _stages_for(shop, kind, timing)
        self.kind: Kind = "permutation" if stage_of is not None else "operations" if kind == "auto" else kind
        coding = new_coding(shop, self.kind, largest_delay_genes(shop) if timing else np.zeros(0, np.int64))
        self._shop, self._evaluator = shop, new_evaluator(shop, measured, coding, stage_of)
        self._measured, self._callbacks = measured, new_callbacks(self._evaluator, shop, measured)
        self.shop, self.objectives, self.timing = shop.shop, objectives, bool(timing)
        self.width, self.upper = len(coding.upper), coding.upper.copy()
        self.order = slice(0, coding.machines_at)
        self.machines = slice(coding.machines_at, coding.speeds_at)
        self.speeds = slice(coding.speeds_at, coding.routes_at)
        self.routes = slice(coding.routes_at, coding.delays_at)
        self.delays = slice(coding.delays_at, self.width)
        # The moves that `mutate` makes unless it is told otherwise: one for each string.
        self.moves: tuple[str, ...] = ("swap" if coding.is_permutation else "insert",)
        self.moves += ("machine",) * (len(coding.flexible) > 0) + ("speed",) * (len(coding.adjustable) > 0)
        self.moves += ("route",) * (len(coding.routable) > 0) + ("delay",) * self.timing
        self.reseed(seed)

    def reseed(self, seed: int) -> None:
        if not isinstance(seed, int | np.integer) or seed < 0:
            raise InputError("seed: must be a whole number, 0 or more")
        self.rng, self._kernel_rng = np.random.default_rng(seed), new_rng(int(seed), 1)

    def random(self, count: int) -> Genomes:
        if not 0 <= count * self.width <= MOST_GENES:
            raise InputError(f"a population for this shop can have 0 to {MOST_GENES // self.width:,} members")
        coding, choices = self._evaluator.coding, slice(self.order.stop, self.delays.start)
        genomes, jobs = np.zeros((count, self.width), np.int32), np.arange(len(self.shop.jobs))
        jobs, counts = jobs.repeat(coding.repeats), self.upper[choices] + 1
        if len(coding.option_on):
            counts[: len(jobs)] = np.diff(coding.first_option)
        genomes[:, self.order] = self.rng.permuted(np.broadcast_to(jobs, (count, len(jobs))), axis=1)
        genomes[:, choices] = self.rng.integers(counts, size=genomes[:, choices].shape, dtype=np.int32)
        self._align(genomes)
        return self.mutate(genomes, _DELAYED_SHARE, moves=["delay"]) if self.timing else genomes

    def evaluate(self, genomes: ArrayLike) -> Floats:
        """A row of objective values for each genome, in the user's units.

        A schedule that breaks the horizon or a limit has 1e30 × (1 + `excess`) in every column.
        """
        genomes = self._checked(genomes)
        values = np.full((len(genomes), len(self.objectives)), UNEVALUATED)
        for first, last in self._slices(len(genomes)):
            evaluate_all(self._evaluator, genomes[first:last], values[first:last])
        return values

    def decode(self, genomes: ArrayLike) -> Decoded:
        """As `evaluate`, and it counts alike, but with each operation's machine, speed and times."""
        genomes, fields = self._checked(genomes), solution_fields(self._shop.vehicles > 0)
        values = np.full((len(genomes), len(self.objectives)), UNEVALUATED)
        solutions = np.zeros((len(genomes), len(fields), self._shop.operation_count), np.int64)
        for first, last in self._slices(len(genomes)):
            decode_all(self._evaluator, genomes[first:last], values[first:last], solutions[first:last])
        return as_decoded(self._converter, values, solutions)

    def critical_paths(self, genomes: ArrayLike) -> list[Ints]:
        """For each genome, a chain of operations that hold each other up, to the one that ends last.

        They are numbered like the columns of `decode`. A chain begins where a release, a delay or a
        change of capacity decides the start. This is no evaluation.
        """
        genomes, evaluator = self._checked(genomes), self._evaluator._replace(shifts_right=False)
        paths = np.empty((len(genomes), self._shop.operation_count), np.int64)
        lengths, seen = np.zeros(len(genomes), np.int64), np.zeros(len(evaluator.graph.tasks), bool)
        trace_all(evaluator, genomes, paths, lengths, seen)
        self._raise_own_error()
        return [path[:length][::-1] for path, length in zip(paths, lengths.tolist(), strict=True)]

    def right_shift(self, genomes: ArrayLike) -> Genomes:
        """Copies whose delays move work towards each machine's last operation, so that no job ends later.

        A genome stays as it is where a resource, a buffer or a limit on times forbids that. This is no
        evaluation.
        """
        if not self.timing:
            raise InputError("a right shift needs genes for delays: turn on timing")
        genomes = self._checked(genomes)
        shifted = genomes.copy()
        shift_all(self._evaluator, genomes, shifted, records(self._shop.operation_count, "end target"))
        self._raise_own_error()
        return shifted

    @staticmethod
    def excess(values: Floats) -> Floats:
        """For each row of values, by what share it exceeds the horizon and the limits: 0 within them."""
        return np.maximum(np.asarray(values)[..., 0] / INFEASIBLE - 1, 0)

    def cross(
        self,
        mothers: ArrayLike,
        fathers: ArrayLike,
        rate: float = 1.0,
        *,
        two_point: bool | Literal["speeds"] = False,
    ) -> Genomes:
        """Two children of each pair, in consecutive rows. With probability 1 − `rate` they are copies.

        Operation orders cross by job sets and permutations by LOX. Delays and aligned machines go with
        their jobs. Other strings cross by a random mask or, with `two_point`, between two points.
        Routes always cross by a mask.
        """
        mothers, fathers = self._checked(mothers), self._checked(fathers)
        if len(mothers) != len(fathers):
            raise InputError(f"{len(mothers)} mothers need as many fathers, not {len(fathers)}")
        children = np.empty((2 * len(mothers), self.width), np.int32)
        first = self.speeds.start if two_point == "speeds" else 0 if two_point else self.width
        cross_all(self._evaluator.coding, self._kernel_rng, mothers, fathers, float(rate), first, children)
        return children

    def mutate(
        self, genomes: ArrayLike, rate: float | Floats = 1.0, *, moves: Sequence[str] | None = None
    ) -> Genomes:
        """Copies in which each move was made with probability `rate`, which may be given for each genome.

        "insert", "swap" and "invert" change the order, "machine" and "speed" one operation's choice,
        "route" one job's, and "delay" the delays.
        """
        mutants = self._checked(genomes).copy()
        if np.shape(rate) not in ((), (len(mutants),)):
            raise InputError("give one rate, or one for each genome")
        rates = np.full(len(mutants), rate, dtype=np.float64)
        codes = move_codes(self.moves if moves is None else moves)
        mutate_all(self._evaluator.coding, self._kernel_rng, mutants, rates, codes[codes != DELAY])
        if self.timing and DELAY in codes:
            delay_all(self._evaluator, self._kernel_rng, mutants, rates)
            self._raise_own_error()
        return mutants

    def schedules(self, genomes: ArrayLike) -> list[Schedule]:
        """The checked schedule of each genome."""
        schedules = []
        for row, genome in enumerate(self._checked(genomes)):
            if (ticks := self._decoded(genome)) is None:
                raise InputError(f"the genome in row {row} has no schedule within the horizon and the limits")
            schedules.append(self._converter.to_schedule(ticks))
            if faults := self._checker.judge(schedules[-1]).faults:
                if not self._shop.exact:
                    raise InputError(f"the genome in row {row} holds only with rounded times: {faults[0]}")
                raise RuntimeError(f"a bug in paretoshop: a decoded schedule is infeasible: {faults[0]}")
        return schedules

    def encode(self, schedules: Iterable[Schedule]) -> Genomes:
        """Genomes with these schedules' order of starts and choices, and with `timing` their delays.

        It warns if a schedule's genome has a worse value than the schedule itself.
        """
        ticks = []
        for number, given in enumerate(schedules, 1):
            schedule = given if given.shop is self.shop else Schedule.from_rows(self.shop, given)
            if faults := self._checker.judge(schedule).faults:
                raise InputError(f"schedule {number} does not fit this shop: {faults[0]}")
            ticks.append(self._converter.to_ticks(schedule))
        genomes = self._encoded(ticks)
        if loss := self._loss(ticks, genomes):
            notify(loss)
        return genomes

    @property
    def _may_be_infeasible(self) -> bool:
        has_horizon = self.shop.horizon is not None or any(machine.closes for machine in self.shop.machines)
        has_limits = (
            self._evaluator.builder is not None
            or self._shop.has_upper_limits
            or (self._evaluator.ceiling < NO_LIMIT).any()
        )
        return bool(has_horizon or has_limits or self.timing)

    def _slices(self, steps: int) -> Iterator[tuple[int, int]]:
        """Ranges of genomes to evaluate, which are then counted. A `Search` ends them with its budget."""
        yield 0, steps
        self._raise_own_error()
        if findings := COUNTED_IN.get():
            findings.count("evaluations", steps)

    def _raise_own_error(self) -> None:
        for callback in self._callbacks:
            callback.raise_error()

    def _uncounted(self, genome: Genome, *, limited: bool = True) -> Floats:
        """Its values in all that is measured. Its schedule is left in the evaluator's timetable."""
        values, evaluator = np.empty((1, len(self._measured))), self._evaluator
        ceiling = evaluator.ceiling if limited else np.full(len(self._measured), NO_LIMIT)
        evaluator = evaluator._replace(ceiling=ceiling, tally=new_tally(), archive=new_archive())
        evaluate_all(evaluator, genome[None], values)
        self._raise_own_error()
        return values.ravel()

    def _loss(self, schedules: Sequence[Solution], genomes: Genomes) -> str | None:
        """What to tell the user if genomes are worse than the schedules that they were made from."""
        losses = []
        for ticks, genome in zip(schedules, genomes, strict=True):
            ours, theirs = self._uncounted(genome, limited=False), self._values_of(ticks)
            if len(worse := np.flatnonzero(ours > theirs + noise(theirs))):
                name, value = self._measured[worse[0]], ours[worse[0]]
                outcome = f"becomes {value:g}" if value < INFEASIBLE else "no longer fits the horizon"
                losses.append(f"{name} {theirs[worse[0]]:g} {outcome}")
        if not losses:
            return None
        cause = "They start between ticks, or end after the horizon."
        if not self.timing:
            cause = "Turn on timing to keep their delays: parameters={'timing': True}, or --set timing=true."
        return (
            f"{len(losses)} of {len(genomes)} seeds lose their values in the encoding: {losses[0]}. {cause}"
        )

    def _values_of(self, ticks: Solution) -> Floats:
        units = measure(self._shop, ticks, self._measured).tolist()
        return np.array(
            [
                name(self._converter.to_schedule(ticks))
                if isinstance(name, Objective)
                else self._shop.value(name, unit)
                for name, unit in zip(self._measured, units, strict=True)
            ]
        )

    def _decoded(self, genome: Genome) -> Solution | None:
        if self._uncounted(genome)[0] >= INFEASIBLE:
            return None
        return solution_of(self._evaluator.graph, self._evaluator.table)

    def _encoded(self, schedules: Sequence[Solution]) -> Genomes:
        shop, coding = self._shop, self._evaluator.coding
        genomes = np.zeros((len(schedules), self.width), np.int32)
        listed = shop.first_operation[:-1] if coding.is_permutation else np.arange(shop.operation_count)
        genes, jobs = genes_of_operations(shop), np.arange(len(coding.repeats))
        for genome, ticks in zip(genomes, schedules, strict=True):
            taken = listed[ticks.mode[listed] != ABSENT]
            by_start = np.lexsort((ticks.rank[taken], ticks.leave[taken], ticks.start[taken]))
            option = np.searchsorted(coding.options["first_mode"], ticks.mode[taken], side="right") - 1
            order = shop.owner[shop.job_of[taken[by_start]]]
            genome[self.order] = np.r_[order, jobs.repeat(coding.repeats - np.bincount(order))]
            if "machine" in self.moves:
                genome[self.machines][genes[taken]] = option - coding.first_option[taken]
            if "speed" in self.moves:
                genome[self.speeds][genes[taken]] = ticks.mode[taken] - coding.options["first_mode"][option]
            if "route" in self.moves:
                genome[self.routes] = np.unique(shop.job_of[taken]) - shop.first_routes[:-1]
            self._align(genome[None])
            if self.timing:
                self._add_delays(genome, ticks)
        return genomes

    def _add_delays(self, genome: Genome, ticks: Solution) -> None:
        """As few as will do, since each delay also holds back the seed's descendants."""
        if ticks.end.max() > self._shop.horizon:
            return
        timing, starts = self._evaluator.timing, np.zeros(self._shop.operation_count, np.int64)
        nodes, values = self._evaluator.table.nodes[: len(starts)], self._values_of(ticks)
        delayed = waiting(self._shop, ticks)
        for _ in range(_ROUNDS_TO_FIND_DELAYS):
            starts[delayed] = ticks.start[delayed]
            genome[self.delays] = delay_genes(timing, starts)
            reached = self._uncounted(genome, limited=False)
            if (nodes["start"] == ticks.start).all() and (abs(reached - values) <= noise(values)).all():
                return
            delayed = np.flatnonzero(nodes["start"] < ticks.start)
        genome[self.delays] = delay_genes(timing, ticks.start, ticks)

    def _align(self, genomes: Genomes) -> None:
        """Turn each operation's option into the machine at its position, where the kind asks for that."""
        coding = self._evaluator.coding
        if len(coding.option_on):
            positions = genomes[:, self.order].argsort(axis=1, kind="stable")
            machines = coding.options["machine"][coding.first_option[:-1] + genomes[:, self.machines]]
            np.put_along_axis(genomes[:, self.machines], positions, machines, axis=1)

    def _checked(self, genomes: ArrayLike) -> Genomes:
        """Kernels trust their input, so nothing else may reach them."""
        try:
            given = np.asarray(genomes)
        except ValueError:  # rows of different lengths
            given = np.empty(0)
        if given.ndim != 2 or given.shape[1] != self.width or given.dtype.kind not in "iu":
            raise InputError(
                f"genomes must be rows of {self.width} whole numbers, in a two-dimensional array"
            )
        narrow = given if given.dtype == np.int32 else given.astype(np.int64).clip(-1, 2**31 - 1)
        checked: Genomes = np.require(narrow, np.int32, ["C", "W", "A"])
        if (row := first_invalid(self._evaluator.coding, checked)) != NONE:
            each = "once" if self.kind == "permutation" else "once for each of its operations"
            each += " on its longest route" * self._shop.has_routes
            raise InputError(
                f"row {row} is no genome: each gene lies between 0 and `upper`, "
                f"and the order names each job {each}"
            )
        return checked

    @cached_property
    def _converter(self) -> Converter:
        return Converter(self._shop)

    @cached_property
    def _checker(self) -> Checker:
        return Checker(self.shop)


def move_codes(moves: Sequence[str]) -> Ints:
    names = [moves] if isinstance(moves, str) else moves
    for name in names:
        if name not in MOVES:
            raise InputError(f'no move "{name}".{suggestion(name, MOVES)}')
    return np.array([MOVES.index(name) for name in names], dtype=np.int64)


def _stages_for(shop: Network, kind: Kind, timing: bool) -> Ints | None:
    """Each machine's stage if the genomes are to be permutations."""
    if kind not in get_args(Kind):
        raise InputError(f'no kind of encoding "{kind}".{suggestion(kind, get_args(Kind))}')
    if kind == "permutation" and timing:
        raise InputError('a permutation has no place for delays. With timing, use the kind "operations"')
    if kind == "permutation" or (kind == "auto" and shop.has_buffers and not timing):
        if not isinstance(stages := flow_stages(shop), str):
            return stages
        if kind == "permutation":
            raise InputError(
                f"{PERMUTATION.subject} cannot describe this shop: {stages}. "
                "Use memetic, or nsga2 or moead with their default encoding"
            )
    if kind == "aligned" and (places := [shop.features[name] for name in CHOICES if name in shop.features]):
        raise InputError(
            f'the kind "aligned" names only machines, so cannot express {", ".join(places)}. Use "operations"'
        )
    OPERATIONS.require(shop.features)
    return None
