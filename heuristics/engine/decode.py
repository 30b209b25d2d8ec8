"""From an order of operations to a schedule: each starts as early as it can after those before it."""

from paretoshop.fronts.jit import inlined, kernel
from paretoshop.heuristics.engine.blocking import decode_with_buffers
from paretoshop.heuristics.engine.calendars import span_after
from paretoshop.heuristics.engine.layout import NONE, FlatShop, Plan
from paretoshop.instances.schedule import Ints


@kernel
def decode(shop: FlatShop, order: Ints, modes: Ints, plan: Plan) -> bool:
    """Fill the plan's slots and order. Returns False if the buffers deadlock in every order tried.

    `order` lists each operation once, those of a job in their own order. No operation starts before
    its slot's `not_before` or its machine's `opens`; both are 0 in a new plan.
    """
    for operation in range(len(order)):
        slot = plan.slots[operation]
        slot.mode, slot.machine = modes[operation], shop.modes[modes[operation]].machine
    if shop.has_buffers:
        return decode_with_buffers(shop, order, plan)
    _append_all(shop, order, plan)
    return True


@inlined
def _append_all(shop: FlatShop, order: Ints, plan: Plan) -> None:
    slots = plan.slots
    for resource in plan.resources:
        resource.free, resource.last = resource.opens, NONE
    for rank in range(len(order)):
        operation = order[rank]
        slot, facts = slots[operation], shop.operations[operation]
        machine = plan.resources[slot.machine]
        if facts.is_first:
            arrival = shop.jobs[facts.job].release
        else:
            arrival = slots[operation - 1].end
            if shop.has_transport:
                arrival += shop.trip[slots[operation - 1].machine, slot.machine]
        ready = max(arrival, slot.not_before)
        slot.start, slot.end = span_after(shop, machine.last, machine.free, operation, slot.mode, ready)
        slot.leave, slot.before, slot.after, slot.rank = slot.end, machine.last, NONE, rank
        if machine.last != NONE:
            slots[machine.last].after = operation
        machine.free, machine.last, plan.order[rank] = slot.end, operation, operation
