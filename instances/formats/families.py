"""The rules by which the literature makes other problems of the same routes and times."""

from fractions import Fraction
from math import floor

from paretoshop.instances.errors import InputError, quoted, suggestion
from paretoshop.instances.files import PathLike, located
from paretoshop.instances.formats.benchmarks import LAYOUTS
from paretoshop.instances.formats.notices import notify
from paretoshop.instances.numbers import exact
from paretoshop.instances.shop import Shop
from paretoshop.instances.sites import Fields, copy_to_sites, operation_lists

Rules = dict[str, Fraction | None]
USUAL_VEHICLES = 2  # in the public sets whose files do not say
_USUAL_DUE_FACTOR = Fraction(13, 10)
_WITH_NUMBER = ("tardiness", "operators", "vehicles", "sites")
_RULES = ("permutation", "no-wait", "blocking", "flow-time", *_WITH_NUMBER, "two-sites")


def parse_format(text: str | None) -> tuple[str | None, Rules]:
    """A layout and rules, out of a list such as "jsp,operators=4"."""
    layout, rules, layouts = None, Rules(), [*LAYOUTS, "table", "json"]
    for entry in filter(None, (text or "").split(",")):
        name, _, number = (
            part.strip() for part in entry.lower().replace("_", "-").lstrip(". ").partition("=")
        )
        if name in _RULES and (number or name not in layouts):  # "sites" is both
            with located(f"format {name}"):
                rules[name] = exact(number) if number else None
        elif name not in layouts:
            raise InputError(f"no format {quoted(name)}.{suggestion(name, [*layouts, *_RULES])}")
        elif layout:
            raise InputError(f"format: name either {layout} or {name}")
        else:
            layout = name
        if number and name not in _WITH_NUMBER:
            raise InputError(f"format: {name} takes no number")
    if "two-sites" in rules:
        rules.setdefault("sites", Fraction(2))
    return layout, rules


def with_rules(shop: Shop, rules: Rules) -> Shop:
    if not rules:
        return shop
    fields = shop.to_dict()
    for name in sorted(rules, key=lambda name: name == "sites"):  # each site gets what the others add
        _add_rule(fields, name, rules[name])
    return Shop.from_dict(fields)


def note_open_rules(shop: Shop, path: PathLike, rules: Rules) -> Shop:
    """Tell what a benchmark's file leaves open, and the papers on it take for granted."""
    line = [[machine.name] for machine in shop.machines]
    is_flow = all([[o.machine for o in step.options] for step in job.operations] == line for job in shop.jobs)
    if is_flow and len(shop.jobs) > 1 < len(line) and not rules:
        notify(
            f"{path}: this is a flow shop, in which jobs may overtake each other. Published values mostly "
            "assume one job order on all machines: for that, give --format permutation"
        )
    if shop.transport and shop.transport.station and not shop.transport.vehicles:
        notify(f"{path}: {USUAL_VEHICLES} vehicles are assumed. For another number, give --format vehicles=N")
        return with_rules(shop, {"vehicles": None})
    return shop


def _add_rule(fields: Fields, name: str, number: Fraction | None) -> None:
    match name:
        case "permutation":
            fields["permutation"] = True
            if fields.get("source", "").startswith("A flow shop in Taillard's layout"):
                del fields["source"]  # It says that jobs may overtake.
        case "no-wait":
            for operation in (each for operations in operation_lists(fields) for each in operations[1:]):
                operation["max_wait"] = 0
        case "blocking":
            fields["buffers"] = [{"machines": [each["name"]], "capacity": 0} for each in fields["machines"]]
        case "flow-time":
            fields["objectives"] = ["flow_time"]
        case "tardiness":
            _add_due_dates(fields, _USUAL_DUE_FACTOR if number is None else number)
        case "operators":
            if number is None:
                raise InputError("say how many operators there are, as in --format operators=4")
            fields["resources"] = [*fields.get("resources", ()), {"name": "Operator", "capacity": number}]
            for option in (o for steps in operation_lists(fields) for step in steps for o in step["options"]):
                option["needs"] = option.get("needs", {}) | {"Operator": 1}
        case "vehicles":
            if not (transport := fields.get("transport")):
                raise InputError("vehicles need travel times, and the file has none")
            transport["vehicles"] = transport.get("vehicles", USUAL_VEHICLES) if number is None else number
        case "sites":
            if number is None or number.denominator != 1:
                raise InputError("give a whole number of sites, as in --format sites=3")
            copy_to_sites(fields, int(number))
        case "two-sites":  # with the powers and objectives of the papers on distributed flexible job shops
            for machine in fields["machines"]:
                machine.update(power=4, idle_power=1)
            fields.update(idle_window="until_last", objectives=["makespan", "energy"])


def _add_due_dates(fields: Fields, factor: Fraction) -> None:
    """Due after a multiple of the job's work. The first fifth of the jobs weigh 4, the last 1, others 2."""
    jobs = fields["jobs"]
    for at, job in enumerate(jobs):
        work = min(
            sum(min(exact(option["time"]) for option in step["options"]) for step in route["operations"])
            for route in job.get("routes") or [job]
        )
        job["due"] = floor(factor * work)
        job["weight"] = 4 if at < Fraction(len(jobs), 5) else 2 if at < Fraction(4 * len(jobs), 5) else 1
    fields["objectives"] = ["weighted_tardiness"]
