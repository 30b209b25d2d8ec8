"""A shop's genomes, and everything that an algorithm does with them, on whole populations at once."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from paretoshop.heuristics.engine.archive import new_archive
from paretoshop.heuristics.engine.layout import NONE, schedule_of
from paretoshop.heuristics.engine.rng import new_rng
from paretoshop.heuristics.published.evaluation import INFEASIBLE, evaluate_all, new_evaluator, new_tally
from paretoshop.heuristics.published.flow import OPERATIONS, PERMUTATION, flow_stages
from paretoshop.heuristics.published.genome import MOVES, Genomes, cross_all, first_invalid, mutate_all
from paretoshop.instances.checker import Checker
from paretoshop.instances.errors import InputError, suggestion
from paretoshop.instances.network.compiler import compile_shop
from paretoshop.instances.network.convert import Converter
from paretoshop.instances.network.network import Network, Solution
from paretoshop.instances.objectives import known_objectives
from paretoshop.instances.schedule import Floats, Ints, Schedule
from paretoshop.instances.shop import Shop

Kind = Literal["auto", "operations", "permutation"]
MOST_GENES = 100_000_000  # in a population


class Encoding:
    """Genomes are the rows of an integer array, with the columns `order`, `machines` and `speeds`.

    Of the kind "operations", the order holds each job's number once for each of its operations. The other
    strings choose an option and a speed for each operation, and are empty where there is no choice.
    A "permutation" orders the jobs of a flow shop, and "auto" chooses it where such a shop has buffers.
    An encoding holds working memory, so each thread needs its own.

    Args:
        shop: The shop whose schedules the genomes stand for.
        objectives: What `evaluate` gives. The default is the shop's own.
        kind: "operations", "permutation" or "auto".
        seed: The seed of `rng` and of the operators.
    """

    def __init__(
        self, shop: Shop, objectives: str | Iterable[str] | None = None, *, kind: Kind = "auto", seed: int = 0
    ) -> None:
        if not isinstance(shop, Shop):
            raise InputError("an Encoding takes a Shop, as `read` and `case` give it")
        names = known_objectives(shop.objectives if objectives is None else objectives, shop)
        self._prepare(compile_shop(shop, names), names, names, kind, seed)

    def _prepare(
        self, shop: Network, objectives: tuple[str, ...], measured: tuple[str, ...], kind: Kind, seed: int
    ) -> None:
        stage_of = _stages_for(shop, kind)
        self._shop, self._evaluator = shop, new_evaluator(shop, measured, stage_of)
        coding = self._evaluator.coding
        self.shop, self.objectives = shop.shop, objectives
        self.kind: Kind = "operations" if stage_of is None else "permutation"
        self.width, self.upper = len(coding.upper), coding.upper.copy()
        self.order = slice(0, coding.machines_at)
        self.machines = slice(coding.machines_at, coding.speeds_at)
        self.speeds = slice(coding.speeds_at, self.width)
        # The moves that `mutate` makes unless it is told otherwise: one for each string.
        self.moves: tuple[str, ...] = ("swap" if coding.is_permutation else "insert",)
        self.moves += ("machine",) * (len(coding.flexible) > 0) + ("speed",) * (len(coding.adjustable) > 0)
        self.reseed(seed)

    def reseed(self, seed: int) -> None:
        if not isinstance(seed, int | np.integer) or seed < 0:
            raise InputError("seed: must be a whole number, 0 or more")
        self.rng, self._kernel_rng = np.random.default_rng(seed), new_rng(int(seed), 1)

    def random(self, count: int) -> Genomes:
        if not 0 <= count * self.width <= MOST_GENES:
            raise InputError(f"a population for this shop can have 0 to {MOST_GENES // self.width:,} members")
        genomes, choices = np.empty((count, self.width), np.int32), slice(self.order.stop, None)
        jobs = np.arange(self._shop.job_count).repeat(self._evaluator.coding.repeats)
        genomes[:, self.order] = self.rng.permuted(np.broadcast_to(jobs, (count, len(jobs))), axis=1)
        genomes[:, choices] = self.rng.integers(
            self.upper[choices] + 1, size=genomes[:, choices].shape, dtype=np.int32
        )
        return genomes

    def evaluate(self, genomes: ArrayLike) -> Floats:
        """A row of objective values for each genome, in the user's units.

        A schedule that breaks the horizon or a limit has 1e30 × (1 + `excess`) in every column.
        """
        genomes = self._checked(genomes)
        values = np.empty((len(genomes), len(self.objectives)))
        evaluate_all(self._evaluator, genomes, values)
        return values

    @staticmethod
    def excess(values: Floats) -> Floats:
        """For each row of values, by what share it exceeds the horizon and the limits: 0 within them."""
        return np.maximum(np.asarray(values)[..., 0] / INFEASIBLE - 1, 0)

    def cross(
        self, mothers: ArrayLike, fathers: ArrayLike, rate: float = 1.0, *, two_point: bool = False
    ) -> Genomes:
        """Two children of each pair, in consecutive rows. With probability 1 − `rate` they are copies.

        Operation orders cross by job sets and permutations by LOX. Machines and speeds cross by a random
        mask, or between two points.
        """
        mothers, fathers = self._checked(mothers), self._checked(fathers)
        if len(mothers) != len(fathers):
            raise InputError(f"{len(mothers)} mothers need as many fathers, not {len(fathers)}")
        children = np.empty((2 * len(mothers), self.width), np.int32)
        cross_all(
            self._evaluator.coding, self._kernel_rng, mothers, fathers, float(rate), bool(two_point), children
        )
        return children

    def mutate(
        self, genomes: ArrayLike, rate: float | Floats = 1.0, *, moves: Sequence[str] | None = None
    ) -> Genomes:
        """Copies in which each move was made with probability `rate`, which may be given for each genome.

        "insert", "swap" and "invert" change the order, "machine" and "speed" one operation's choice.
        """
        mutants = self._checked(genomes).copy()
        if np.shape(rate) not in ((), (len(mutants),)):
            raise InputError("give one rate, or one for each genome")
        rates = np.full(len(mutants), rate, dtype=np.float64)
        codes = move_codes(self.moves if moves is None else moves)
        mutate_all(self._evaluator.coding, self._kernel_rng, mutants, rates, codes)
        return mutants

    def schedules(self, genomes: ArrayLike) -> list[Schedule]:
        """The checked schedule of each genome."""
        schedules = []
        for row, genome in enumerate(self._checked(genomes)):
            if (ticks := self._decoded(genome)) is None:
                raise InputError(f"the genome in row {row} has no schedule within the horizon and the limits")
            schedules.append(self._converter.to_schedule(ticks))
            if faults := self._checker.judge(schedules[-1]).faults:
                raise RuntimeError(f"a bug in paretoshop: a decoded schedule is infeasible: {faults[0]}")
        return schedules

    def encode(self, schedules: Iterable[Schedule]) -> Genomes:
        """Genomes with these schedules' order of starts, machines and speeds. Delays are lost."""
        ticks = []
        for number, given in enumerate(schedules, 1):
            schedule = given if given.shop is self.shop else Schedule.from_rows(self.shop, given)
            if faults := self._checker.judge(schedule).faults:
                raise InputError(f"schedule {number} does not fit this shop: {faults[0]}")
            ticks.append(self._converter.to_ticks(schedule))
        return self._encoded(ticks)

    def _decoded(self, genome: Genomes) -> Solution | None:
        values = np.empty((1, len(self.objectives)))
        evaluate_all(self._evaluator._replace(tally=new_tally(), archive=new_archive()), genome[None], values)
        return schedule_of(self._evaluator.plan.slots) if values[0, 0] < INFEASIBLE else None

    def _encoded(self, schedules: Sequence[Solution]) -> Genomes:
        shop, coding = self._shop, self._evaluator.coding
        genomes = np.empty((len(schedules), self.width), np.int32)
        listed = shop.first_operation[:-1] if coding.is_permutation else np.arange(shop.operation_count)
        for genome, ticks in zip(genomes, schedules, strict=True):
            by_start = np.lexsort((ticks.rank[listed], ticks.leave[listed], ticks.start[listed]))
            option = np.searchsorted(coding.options["first_mode"], ticks.mode, side="right") - 1
            genome[self.order] = shop.job_of[listed[by_start]]
            if "machine" in self.moves:
                genome[self.machines] = option - coding.first_option[:-1]
            if "speed" in self.moves:
                genome[self.speeds] = shop.speed_level[ticks.mode]
        return genomes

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


def _stages_for(shop: Network, kind: Kind) -> Ints | None:
    """Each machine's stage if the genomes are to be permutations."""
    if kind not in get_args(Kind):
        raise InputError(f'no kind of encoding "{kind}".{suggestion(kind, get_args(Kind))}')
    if kind == "permutation" or (kind == "auto" and shop.has_buffers):
        if not isinstance(stages := flow_stages(shop), str):
            return stages
        if kind == "permutation":
            raise InputError(
                f"{PERMUTATION.subject} cannot describe this shop: {stages}. "
                "Use memetic, or nsga2 or moead with their default encoding"
            )
    OPERATIONS.require(shop.features)
    return None
