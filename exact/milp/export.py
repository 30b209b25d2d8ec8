"""A shop's MILP as an .lp or .mps file, for any solver."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from paretoshop.exact.milp.model import MilpModel, formulation_for
from paretoshop.exact.milp.program import Program
from paretoshop.exact.milp.solvers import HIGHS, largest_trusted
from paretoshop.fronts.budget import Budget
from paretoshop.fronts.own_objectives import with_room_to_wait
from paretoshop.instances.errors import InputError
from paretoshop.instances.files import PathLike, located, replacing
from paretoshop.instances.network.compiler import compile_shop
from paretoshop.instances.numbers import exact
from paretoshop.instances.objectives import delay_can_pay, known_objectives
from paretoshop.instances.shop import Shop

_WRITERS = {".lp": "writeLP", ".mps": "writeMPS"}
_LARGEST_FACTOR = 10**5  # in a limit: with the usual tolerance of 1e-6, a solver then cannot gain a unit


def export_model(
    shop: Shop,
    path: PathLike,
    objectives: str | Iterable[str] | None = None,
    limits: Mapping[str, float | str] | None = None,
) -> None:
    """Write the MILP that minimises the first objective within the limits.

    Each objective is a variable of its own name, in the shop's units. All other times are in ticks.
    Users add rows of their own, so every schedule up to the horizon in the model's name is a solution.
    """
    writer = _WRITERS.get(Path(path).suffix.lower())
    if writer is None:
        raise InputError(f"{path}: a MILP is written as .lp or .mps")
    names = known_objectives(shop.objectives if objectives is None else objectives, shop)
    with located("limits"):
        amounts = (
            dict(zip(known_objectives(list(limits), shop), map(exact, limits.values()), strict=True))
            if limits
            else {}
        )
    measured = list(dict.fromkeys([*names, *amounts]))
    formulation = formulation_for(shop, None, measured)
    network = with_room_to_wait(compile_shop(shop, measured))
    ceilings = {name: network.limit(name, amount) for name, amount in amounts.items()}

    rounded = "" if network.exact else "_rounded"
    title = f"{formulation}_tick_{network.tick}{rounded}_horizon_{network.horizon}"
    program = Program(Budget(), title.replace("/", "_over_").replace("-", "_"))
    whole_times = any(delay_can_pay(shop, name) for name in measured)
    model = MilpModel(program, network, formulation, ceilings, whole_times=whole_times, break_symmetry=False)
    for name in measured:
        value = program.problem.add_variable(f"{name}_squared" if network.is_squared(name) else name)
        # Not `require`: these coefficients are in the shop's units, and switch nothing on or off.
        program.problem += value == float(network.scale[name]) * model.objective(name)
        if name in ceilings:
            program.limit(name, model.objective(name), ceilings[name], _LARGEST_FACTOR)
        if name == names[0]:
            program.problem.setObjective(1 * value)
    if program.magnitude > largest_trusted(HIGHS):
        raise InputError(
            f"{path}: with ticks of {network.tick}, this MILP holds numbers up to {program.magnitude:,}, "
            f"and beyond {largest_trusted(HIGHS):,} solvers return wrong optima. Round the shop's times "
            'to fewer decimals or a larger unit, or solve it with the method "cpsat"'
        )
    with replacing(path) as scratch:
        getattr(program.problem, writer)(str(scratch))
