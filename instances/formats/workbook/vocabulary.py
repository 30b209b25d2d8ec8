"""The names that sheets, columns and settings go by. The first of each list is the one that we write."""

SHEETS = {
    "orders": "order, job, work order, production order, order book, order list, auftrage",
    "routings": "routing, route, operation, process plan, processing time, arbeitsplane",
    "machines": "machine, work center, work centre, resource, equipment, maschinen",
    "settings": "setting, parameter, option, config, configuration, einstellungen",
    "shifts": "shift, working hour, working time, opening hour, shift calendar, calendar, schichten",
    "breaks": "break, break time, lunch break, pausen",
    "downtime": "downtime, maintenance, holiday, outage, closure",
    "changeovers": "changeover, changeover matrix, changeover time, setup matrix",
    "tariff": "tariff, price, electricity price, energy price, electricity tariff, hourly price",
    "transport": "transport, transport time, travel time, transport matrix",
    "buffers": "buffer",
    "speeds": "speed, machine speed",
    "overtime": "overtime, extra shift, uberstunden",
    "resources": "shared resource, crew",
    "carbon": "carbon, carbon intensity",
    "sums": "own objective, sum of objectives",
    "parts": "bill of material, bom",
    "guide": "guide, read me, instruction, help",
}

_JOB = (
    "order, job, work order, production order, manufacturing order, shop order, wo, mo, auftrag, prod order?"
)
_PART = "part, product, item, article, sku, teil, artikel, material?"
_MACHINE = (
    "machine, work center, work centre, work ctr, wc, workstation, station, resource, equipment, "
    "eligible machine, alternative machine, machine option, maschine, arbeitsplatz, wc vendor?"
)
_FAMILY = "family, setup family, product family, changeover family, setup group, changeover group"
_POWER = "power, processing power, rated power, run power, running power, operating power, leistung, kw?"
_QUANTITY = "quantity, qty, order quantity, order qty, pieces, pcs, menge, units?"
_EFFICIENCY = "efficiency, time efficiency, efficiency factor, leistungsgrad"
_USES = {
    "needs": "needs, crew?, operator?",
    "setup_needs": "setup needs, setup crew?, setter?",
    "holds": "holds, fixture?, tool?",
}
_PROGRESS = {
    "status": "status, state, system status, operation status, op status, step status, routing status",
    "is_over": "done, completed, complete, finished, closed, op complete, cancelled, canceled",
    "ended": "actual finish, actual end, actual finish date, actual end date, completed on",
    "job_status": "order status, job status, work order status, wo status",
    "done": "quantity done, qty done, quantity complete, qty complete, quantity completed, qty completed, "
    "completed quantity, completed qty, confirmed yield, confirmed quantity, confirmed qty, produced qty, "
    "qty produced, quantity produced, finished quantity, act run qty, gutmenge",
    "share_done": "percent done, percent complete, percent completed, per cent done, progress",
}
_OF_JOB = {
    "quantity": _QUANTITY,
    "release": "release, release date, release time, earliest start, ready, ready time, ready date, "
    "available from, arrival, arrival time, arrival date",
    "due": "due, due date, due time, due date time, due by, due at, date due, deadline, delivery date, "
    "termin, liefertermin, delivery?, ship date?, promised date?, required date?, need date?",
    "weight": "weight, tardiness weight, priority weight, importance, penalty?, priority?, prio?",
    "material_cost": "material cost, raw material cost",
    "deadline": "hard deadline, must end by",
    "earliness_weight": "earliness weight",
    "parent": "parent order, parent, parent job, parent work order, parent wo, superior order, goes into, "
    "parent part?, parent item?",
    "parent_step": "parent step, parent operation, needed at step",
    "customer": "customer, client, kunde",
}
_OF_MACHINE = {
    "idle_power": "idle power, standby power, no load power, unload power, power idle, idle, standby",
    "setup_power": "setup power",
    "cost_rate": "cost rate, hourly rate, machine rate, hourly cost, cost per hour, rate per hour, rate?",
}
_RUN_TIMES = "time, run time, processing time, process time, operation time, machining time, run"
_PER_PIECE = [
    f"{time} {per} {piece}"
    for time in f"{_RUN_TIMES}, s, sec, seconds, min, mins, minutes, h, hr, hrs, hours".split(", ")
    for per in ("per", "/")
    for piece in ("piece", "unit", "part", "pc")
]

ORDERS = {
    "job": f"{_JOB}, name?, id?",
    "part": _PART,
    "family": _FAMILY,
    **_OF_JOB,
    "quantity": f"{_QUANTITY}, lot size, batch size",
    "description": "description",
    "after": "after",
    **_PROGRESS,
}
MACHINES = {
    "machine": f"{_MACHINE}, name?, id?",
    "power": _POWER,
    **_OF_MACHINE,
    "count": "count, machine count, number of machines, no of machines, parallel machines, job capacity, "
    "anzahl, quantity?, qty?",
    "group": "group, machine group",
    "calendar": "calendar, shift calendar, shift pattern",
    "efficiency": _EFFICIENCY,
    "unlimited": "unlimited, infinite, infinite capacity",
    "family": "set up for, current family, initial family",
    "off_time": "switch-off time, shortest off time",
    "restart_energy": "restart energy, switch-off energy",
    **_USES,
}
ROUTINGS = {
    "job": _JOB,
    "part": _PART,
    "step": "step, seq, sequence, position, pos, operation no, operation number, operation nr, op no, op nr, "
    "op number, op seq, operation seq, operation sequence, operation index, routing step, stage?, opr seq?",
    "operation": "operation, op, oper, task, process, activity, step name, operation description, vorgang, "
    "op description, op desc, operation name, op name, arbeitsgang",
    "description": "description, operation short text?",
    "machine": _MACHINE,
    "time": f"{_RUN_TIMES}, duration, proc time, processing, total time, total run time, time per order, "
    "time per batch, time per lot, dauer, zeit, bearbeitungszeit, minutes?, hours?",
    "piece_time": ", ".join([*_PER_PIECE, "cycle time, piece time, unit time, stuckzeit"]),
    "setup": "setup, setup time, setup duration, rustzeit",
    "family": _FAMILY,
    "pausable": "pausable, can pause, may pause, interruptible",
    "power": _POWER,
    "defect_rate": "defect rate, scrap rate, reject rate, scrap, defects",
    **_OF_JOB,
    **_OF_MACHINE,
    **_USES,
    **_PROGRESS,
    "label": "step label",
    "assembly": "assembly, assembly seq, subassembly, asm, sub job, sub id",
    "step_quantity": "operation quantity, operation qty, op quantity, op qty, step quantity",
    "batch": "batch size, lot size, batch quantity, batch qty, pieces per batch, load size",
    "base_quantity": "base quantity, base qty, basismenge",
    "efficiency": _EFFICIENCY,
    "lead_time": "lead time, lead, supplier lead time",
    "changeover": "changeover, changeover time, setup unless repeated",
    "after": "after",
    "step_release": "step release",
    "latest_start": "latest start",
    "min_wait": "min wait, minimum wait, shortest wait",
    "max_wait": "max wait, maximum wait, longest wait",
    "planned_machine": "planned machine",
    "planned_start": "planned start",
    "planned_speed": "planned speed",
    "pinned": "pinned",
}
SETTINGS = {
    "name": "name, shop name",
    "source": "source",
    "objectives": "objective",
    "time_unit": "time unit, unit of time",
    "start": "start, plan start, start date, start time, start of plan, planning start, schedule start",
    "horizon": "horizon, plan end, planning horizon",
    "idle_window": "idle window",
    "auxiliary_power": "auxiliary power, base load",
    "transport_power": "transport power",
    "time_zone": "time zone",
    "now": "now",
    "permutation": "permutation, one job order",
    "station": "loading station",
    "vehicles": "vehicle, number of vehicles",
    "empty_power": "empty power, empty trip power",
    "carbon": "carbon, carbon intensity",
    "known_until": "prices known until",
    "demand_charge": "demand charge",
}

_FROM = "from, start, begin, start time, from time, start date, from date, valid from, opens, von"
_TO = "to, end, until, end time, to time, end date, to date, valid to, closes, bis"
_DAYS = "day, weekday, day of week"
WEEKDAYS = {
    "monday": "monday, mon, mo, montag",
    "tuesday": "tuesday, tue, tues, tu, dienstag, di",
    "wednesday": "wednesday, wed, we, mittwoch, mi",
    "thursday": "thursday, thu, thur, thurs, th, donnerstag, do",
    "friday": "friday, fri, fr, freitag",
    "saturday": "saturday, sat, sa, samstag",
    "sunday": "sunday, sun, su, sonntag, so",
}
_HOURS = {
    "days": _DAYS,
    "date": "date, datum",
    "from": f"{_FROM}, work from?, hour from?, shift start?, hours?, working hours?",
    "to": f"{_TO}, work to?, hour to?, shift end?",
    "period": "period",
}
SHIFTS = {"machine": _MACHINE, **_HOURS, "label": "shift, name, reason?", **WEEKDAYS}
DOWNTIME = {"machine": _MACHINE, "from": _FROM, "date": "date, day?", "to": _TO, "label": "reason"}
OVERTIME = {"machine": _MACHINE, **_HOURS, "label": "reason"}
RESOURCES = {
    "resource": "resource, shared resource, crew, name?",
    "capacity": "capacity, count, people, headcount, quantity?, available?",
    **_HOURS,
    "label": "reason, shift",
}
PARTS = {
    "parent": "parent, parent order, parent part, parent item, assembly?",
    "child": "component, child, child order, child part, component item, part?, item?, order?",
    "parent_step": "parent step, step, operation",
}
SUMS = {"name": "name, sum", "objective": "objective", "weight": "weight"}


def _over_time(titles: str, words: str) -> dict[str, str]:
    """Exchanges and suppliers each have their own long titles, which only some word gives away."""
    return {
        "other": "price area, price zone, *export, *intraday, *feed, *sell, *volume, "
        "*consumption, *exc, *excl",
        "price": f"{titles}, {words}, *mwh, *kwh",
        "to": f"{_TO}, hour ending, he, *ending, *end, *to, *bis, *until",
        "from": f"{_FROM}, time?, hour?, date time?, timestamp?, *start, *beginning, *from, *von, *mtu, "
        "*datetime, *timestamp, *hour, *interval, *time",
        "days": _DAYS,
        "date": "date, datum, delivery day, operating day, delivery date, settlement date, "
        "trading date, trade date, operating date, market date, opr dt",
        "slot": "settlement period, trading period, slot",
        "period": "period",
    }


TARIFF = _over_time(
    "price, electricity price, energy price, tariff?, rate?, preis",
    "*price, *prices, *preis, *prix, *precio, *lmp, *lbmp, *rrp, *rate, *inc, *value",
)
CARBON = _over_time("carbon, carbon intensity, emissions", "*carbon, *co2, *intensity")
PAIRS = {
    "machine": _MACHINE,
    "from": "from, from to, from family, from machine, previous family, origin",
    "to": "to, to family, to machine, next family, destination",
    "time": "time, duration, changeover, changeover time, setup time, transport time, travel time",
}
BUFFERS = {"machine": _MACHINE, "capacity": "capacity, places, size, buffer size, buffer capacity"}
SPEEDS = {"machine": _MACHINE, "speed": "speed, speed factor", "power": _POWER}
