"""The names that sheets, columns and settings go by. The first of each list is the one that we write."""

SHEETS = {
    "orders": "order, job, work order, production order, order book, order list, auftrage",
    "routings": "routing, route, operation, process plan, processing time, arbeitsplane",
    "machines": "machine, work center, work centre, resource, equipment, maschinen",
    "settings": "setting, parameter, option, config, configuration, einstellungen",
    "shifts": "shift, working hour, working time, opening hour, shift calendar, calendar, schichten",
    "downtime": "downtime, maintenance, holiday, outage, closure",
    "changeovers": "changeover, changeover matrix, changeover time, setup matrix",
    "tariff": "tariff, price, electricity price, energy price, electricity tariff, hourly price",
    "transport": "transport, transport time, travel time, transport matrix",
    "buffers": "buffer",
    "speeds": "speed, machine speed",
    "guide": "guide, read me, instruction, help",
}

_JOB = "order, job, work order, production order, manufacturing order, shop order, wo, mo, auftrag"
_PART = "part, product, item, article, sku, teil, artikel, material?"
_MACHINE = (
    "machine, work center, work centre, work ctr, wc, workstation, station, resource, equipment, "
    "eligible machine, alternative machine, machine option, maschine, arbeitsplatz"
)
_FAMILY = "family, setup family, product family, changeover family, setup group, changeover group"
_POWER = "power, processing power, rated power, run power, running power, operating power, leistung, kw?"
_OF_JOB = {
    "quantity": "quantity, qty, order quantity, order qty, pieces, pcs, lot size, batch size, menge, units?",
    "release": "release, release date, release time, earliest start, ready, ready time, ready date, "
    "available from, arrival, arrival time, arrival date",
    "due": "due, due date, due time, due date time, due by, due at, date due, deadline, delivery date, "
    "termin, liefertermin, delivery?, ship date?, promised date?, required date?, need date?",
    "weight": "weight, tardiness weight, priority weight, importance, penalty?, priority?, prio?",
    "material_cost": "material cost, raw material cost",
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

ORDERS = {"job": f"{_JOB}, name?, id?", "part": _PART, "family": _FAMILY, **_OF_JOB}
MACHINES = {"machine": f"{_MACHINE}, name?, id?", "power": _POWER, **_OF_MACHINE}
ROUTINGS = {
    "job": _JOB,
    "part": _PART,
    "step": "step, seq, sequence, position, pos, operation no, operation number, operation nr, op no, op nr, "
    "op number, op seq, operation seq, operation sequence, operation index, routing step, stage?",
    "operation": "operation, op, oper, task, process, activity, step name, operation description, vorgang, "
    "op description, op desc, operation name, op name, arbeitsgang",
    "description": "description",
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
}

_FROM = "from, start, begin, start time, from time, start date, from date, valid from, opens, von"
_TO = "to, end, until, end time, to time, end date, to date, valid to, closes, bis"
_DAYS = "day, weekday, day of week"
SHIFTS = {
    "machine": _MACHINE,
    "days": _DAYS,
    "from": _FROM,
    "to": _TO,
    "period": "period",
    "label": "shift, name",
}
DOWNTIME = {"machine": _MACHINE, "from": f"{_FROM}, date?, day?", "to": _TO, "label": "reason"}
TARIFF = {
    "days": _DAYS,
    "date": "date",
    "from": f"{_FROM}, time?, hour?, date time?, timestamp?",
    "to": _TO,
    "price": "price, electricity price, energy price, tariff?, rate?, preis",
    "period": "period",
}
PAIRS = {
    "machine": _MACHINE,
    "from": "from, from to, from family, from machine, previous family, origin",
    "to": "to, to family, to machine, next family, destination",
    "time": "time, duration, changeover, changeover time, setup time, transport time, travel time",
}
BUFFERS = {"machine": _MACHINE, "capacity": "capacity, places, size, buffer size, buffer capacity"}
SPEEDS = {"machine": _MACHINE, "speed": "speed, speed factor", "power": _POWER}
