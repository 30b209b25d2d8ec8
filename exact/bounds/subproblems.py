"""The subproblems of the Lagrangian relaxation: each job alone, and the machines alone. All in integers.

Time is cut into periods, within each of which every rate and calendar is constant. So the least cost at which
a job's first operations are done by a time is piecewise linear in that time, and the work of finding it
depends on the number of periods, never on the number of ticks.
"""

from typing import NamedTuple

from paretoshop.fronts.jit import inlined, inner, kernel, signed
from paretoshop.instances.schedule import Ints

# A row of a cost function. From TIME on, the cost is COST + SLOPE a tick, and the last operation runs in MODE
# from START. Where the cost falls, the start moves with the time. Before the first row nothing is possible.
TIME, COST, SLOPE, START, MODE = range(5)
# A row of the table of modes. Its first SETUP ticks, at least one, draw SETUP_POWER.
POOL, DURATION, SETUP, SETUP_POWER, POWER, FIXED, LAG, EARLIEST, LATEST, PAUSABLE = range(10)
# A row of the table of jobs: each tick until its end costs RATE, each past DUE also LATE_RATE, and any STEP.
FIRST_OPERATION, PAST_OPERATION, RATE, DUE, LATE_RATE, STEP = range(6)
UNTIL_MAKESPAN, UNTIL_LAST, FIRST_TO_LAST = range(3)
NEVER = 2**62
NO_ROOM, NO_SCHEDULE = NEVER + 1, NEVER + 2


class Periods(NamedTuple):
    """Period k runs from `edges[k]` to the next edge."""

    edges: Ints
    worked: Ints  # [pool, edge]: the open time before it
    tariff: Ints  # what a unit of power costs for a tick
    price: Ints  # [pool, period]: what a machine costs for a tick


@kernel
def place_jobs(
    chosen: Ints,
    jobs: Ints,
    first_mode: Ints,
    modes: Ints,
    periods: Periods,
    rows: Ints,
    plan: Ints,
    usage: Ints,
) -> int:
    """The sum of the chosen jobs' least costs, or NO_ROOM if `rows` is too short, or NO_SCHEDULE.

    Writes each operation's mode and start to the first two columns of `plan`, and adds to `usage`.
    """
    total = 0
    for job in chosen:
        low, high = signed(0), signed(1)
        _put(rows, low, low, low, low, low, low)
        for operation in range(jobs[job, FIRST_OPERATION], jobs[job, PAST_OPERATION]):
            best = high
            for mode in range(first_mode[operation], first_mode[operation + 1]):
                past = _extend(rows, low, high, best, modes, mode, periods)
                if high < best < past:
                    past = _lower_envelope(rows, high, best, past)
                if past < 0:
                    return NO_ROOM
                best = past
            if best == high:
                return NO_SCHEDULE
            low, high = high, best
            plan[operation, 2], plan[operation, 3] = low, high
        time, cost = _best_end(rows, low, high, jobs, job)
        total += cost
        for operation in range(jobs[job, PAST_OPERATION] - 1, jobs[job, FIRST_OPERATION] - 1, -1):
            row = plan[operation, 3] - 1
            while rows[row, TIME] > time:
                row -= 1
            mode, start = rows[row, MODE], _start_at(rows, row, time)
            plan[operation, 0], plan[operation, 1], time = mode, start, start - modes[mode, LAG]
            _occupy(usage, periods, modes[mode, POOL], start, modes[mode, DURATION])
    return total


@inner
def _extend(rows: Ints, low: int, high: int, out: int, modes: Ints, mode: int, periods: Periods) -> int:
    """Add one operation in one mode to the function in rows `low` to `high`, and write the result from `out`.

    Returns the row after its last, or −1 if there is no room. The start sweeps forward from one change of
    slope to the next, counted in the pool's open time.
    """
    edges, worked, tariff, price = periods
    pool, duration, setup, lag = (
        modes[mode, POOL],
        modes[mode, DURATION],
        modes[mode, SETUP],
        modes[mode, LAG],
    )
    if not duration:
        return _shift(rows, low, high, out, modes, mode)
    power, extra = modes[mode, POWER], modes[mode, SETUP_POWER] - modes[mode, POWER]
    start, last_begin = max(rows[low, TIME] + lag, modes[mode, EARLIEST]), worked[pool, -1] - duration
    if start >= edges[-1]:
        return out
    first = _period_of(edges, start)
    begin = min(worked[pool, first] + start - edges[first], worked[pool, first + 1])
    if begin > last_begin:
        return out
    # `paid` leaves out the last tick of the setup and of the work, so that it changes at the current slope.
    paid, set_up, last = modes[mode, FIXED], first, first
    for period in range(first, len(tariff)):
        opens, closes = max(worked[pool, period], begin), worked[pool, period + 1]
        paid += max(min(closes, begin + setup - 1) - opens, 0) * extra * tariff[period]
        paid += max(min(closes, begin + duration - 1) - opens, 0) * (
            price[pool, period] + power * tariff[period]
        )
        if closes >= begin + duration:
            break
    best, row, flat_from = NEVER, low, -2
    while begin <= last_begin:
        while worked[pool, first + 1] <= begin:
            first += 1
        while worked[pool, set_up + 1] < begin + setup:
            set_up += 1
        while worked[pool, last + 1] < begin + duration:
            last += 1
        start, end = (
            edges[first] + begin - worked[pool, first],
            edges[last] + begin + duration - worked[pool, last],
        )
        if end > modes[mode, LATEST]:
            break
        while row + 1 < high and rows[row + 1, TIME] <= start - lag:
            row += 1
        ticks = min(edges[first + 1] - start, edges[last + 1] - end + 1, modes[mode, LATEST] - end + 1)
        ticks = min(ticks, worked[pool, set_up + 1] - begin - setup + 1)
        if row + 1 < high:
            ticks = min(ticks, rows[row + 1, TIME] + lag - start)
        at_end = price[pool, last] + power * tariff[last] + extra * tariff[set_up]
        own_slope = at_end - price[pool, first] - (power + extra) * tariff[first]
        cost, slope = _cost_at(rows, row, start - lag) + paid + at_end, min(rows[row, SLOPE] + own_slope, 0)
        lowest = cost + slope * (ticks - 1)
        if lowest < best and (modes[mode, PAUSABLE] or end - start == duration):
            if out + 2 > len(rows):
                return -1
            skipped = 0 if cost < best else (cost - best) // -slope + 1
            out -= flat_from == end + skipped - 1  # the falling row before it covers that one tick
            flat_from = -2
            if slope and skipped < ticks - 1:
                _put(rows, out, end + skipped, cost + slope * skipped, slope, start + skipped, mode)
                out, skipped, flat_from = out + 1, ticks - 1, end + ticks - 1
            _put(rows, out, end + skipped, lowest, signed(0), start + skipped, mode)
            out, best = out + 1, lowest
        begin, paid = begin + ticks, paid + ticks * own_slope
    return out


@inner
def _shift(rows: Ints, low: int, high: int, out: int, modes: Ints, mode: int) -> int:
    """`_extend` for work of no time, which is let off its calendar."""
    if out + high - low > len(rows):
        return -1
    for row in range(low, high):
        time = rows[row, TIME] + modes[mode, LAG]
        _put(rows, out + row - low, time, rows[row, COST] + modes[mode, FIXED], rows[row, SLOPE], time, mode)
    return out + high - low


@inner
def _lower_envelope(rows: Ints, low: int, middle: int, high: int) -> int:
    """Replace two functions, one after the other, by their minimum. Returns as `_extend` does."""
    one, other, out, source = low - 1, middle - 1, high, signed(-1)
    time = min(rows[low, TIME], rows[middle, TIME])
    while time < NEVER:
        if one + 1 < middle and rows[one + 1, TIME] == time:
            one += 1
        if other + 1 < high and rows[other + 1, TIME] == time:
            other += 1
        until = min(
            rows[one + 1, TIME] if one + 1 < middle else NEVER,
            rows[other + 1, TIME] if other + 1 < high else NEVER,
        )
        lower = other if one < low else one
        if one >= low and other >= middle:
            lead = _cost_at(rows, other, time) - _cost_at(rows, one, time)
            lower = one if lead >= 0 else other
            closing = rows[lower, SLOPE] - rows[one + other - lower, SLOPE]
            if closing > 0:
                until = min(until, time + abs(lead) // closing + 1)
        if lower != source:
            if out == len(rows):
                return -1
            cost, start = _cost_at(rows, lower, time), _start_at(rows, lower, time)
            _put(rows, out, time, cost, rows[lower, SLOPE], start, rows[lower, MODE])
            out, source = out + 1, lower
        time = until
    for row in range(out - high):
        for column in range(5):
            rows[low + row, column] = rows[high + row, column]
    return low + out - high


@inner
def _best_end(rows: Ints, low: int, high: int, jobs: Ints, job: int) -> tuple[int, int]:
    """The end, and the cost with the job's own for it. It lies at an end of a row, or at the due date."""
    best_time, best, due = 0, NEVER, jobs[job, DUE]
    for row in range(low, high):
        begins = rows[row, TIME]
        ends = rows[row + 1, TIME] - 1 if rows[row, SLOPE] else begins
        for time in (begins, min(max(due, begins), ends), ends):
            cost = _cost_at(rows, row, time) + jobs[job, RATE] * time
            if time > due:
                cost += jobs[job, LATE_RATE] * (time - due) + jobs[job, STEP]
            if cost < best:
                best_time, best = time, cost
    return best_time, best


@inner
def _occupy(usage: Ints, periods: Periods, pool: int, start: int, work: int) -> None:
    period = _period_of(periods.edges, start)
    passed = start - periods.edges[period]
    while work:
        ticks = min(work, periods.worked[pool, period + 1] - periods.worked[pool, period] - passed)
        usage[pool, period] += ticks
        period, work, passed = period + 1, work - ticks, 0


@kernel
def rent_machines(
    periods: Periods, counts: Ints, window: int, closing: Ints, rent: Ints, supply: Ints
) -> int:
    """The least cost of the makespan, less the prices of the time in which the machines are on.

    `closing` is the cost of a makespan at each edge, or NEVER, and `rent` is room for as many numbers.
    Writes the machine time that is on offer to `supply`.
    """
    for edge in range(len(rent)):
        rent[edge] = 0
    for pool in range(len(counts)):
        _best_window(periods, pool, counts[pool], window, len(rent) - 1, rent)
    makespan, least = signed(0), NEVER
    for edge in range(len(rent)):
        if closing[edge] < NEVER and closing[edge] - rent[edge] <= least:
            makespan, least = edge, closing[edge] - rent[edge]
    for pool in range(len(counts)):
        first, last = _best_window(periods, pool, signed(0), window, makespan, rent)
        for period in range(len(rent) - 1):
            length = periods.worked[pool, period + 1] - periods.worked[pool, period]
            supply[pool, period] = counts[pool] * length if first <= period < last else 0
    return least


@inner
def _best_window(
    periods: Periods, pool: int, count: int, window: int, until: int, rent: Ints
) -> tuple[int, int]:
    """The edges between which a machine earns most. Adds what `count` of them earn by each edge to `rent`."""
    earned, best, opened, first, last = 0, 0, 0, 0, 0
    for edge in range(1, until + 1):
        earned += periods.price[pool, edge - 1] * (
            periods.worked[pool, edge] - periods.worked[pool, edge - 1]
        )
        if earned < 0 and window == FIRST_TO_LAST:
            earned, opened = 0, edge
        if earned >= best or window == UNTIL_MAKESPAN:
            best, first, last = earned, opened, edge
        rent[edge] += count * best
    return first, last


@inner
def _period_of(edges: Ints, time: int) -> int:
    low, high = 0, len(edges) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if edges[middle] <= time else (low, middle)
    return low


@inlined
def _put(rows: Ints, row: int, time: int, cost: int, slope: int, start: int, mode: int) -> None:
    rows[row, TIME], rows[row, COST], rows[row, SLOPE] = time, cost, slope
    rows[row, START], rows[row, MODE] = start, mode


@inlined
def _cost_at(rows: Ints, row: int, time: int) -> int:
    return signed(rows[row, COST] + rows[row, SLOPE] * (time - rows[row, TIME]))


@inlined
def _start_at(rows: Ints, row: int, time: int) -> int:
    return signed(rows[row, START] + (time - rows[row, TIME] if rows[row, SLOPE] else 0))
