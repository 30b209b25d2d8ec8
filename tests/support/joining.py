"""What really happens in a shop over several replannings: the finished work, joined to each new plan."""

from copy import deepcopy
from itertools import permutations

import paretoshop as ps
from paretoshop.instances.checker import Checker
from paretoshop.instances.jobs import USES
from paretoshop.planning.availability import Hours
from paretoshop.planning.plans import labels, option_at

SLACK = 1e-6
INSTANT = 1e-7  # work in a load takes some time, and a load of its own starts apart from the next


class Joined:
    """One schedule from time 0, for the checker to judge against the original shop.

    The model has no word for two things, which so become jobs of their own: work that was broken off, with
    the steps before it, and a changeover that was completed ahead of its job.
    """

    def __init__(self, plan):
        self.fields = plan.shop.to_dict()
        self.jobs = {job["name"]: job for job in self.fields["jobs"]}
        self.machines = {machine["name"]: machine for machine in self.fields["machines"]}
        self.routes = {name: job.pop("routes") for name, job in self.jobs.items() if "routes" in job}
        self.taken, self.rows = {}, {}
        self._take_routes(plan, 0)
        for job in plan.on_its_routes().shop.jobs:
            for operation, label in zip(self.jobs[job.name]["operations"], labels(job), strict=True):
                operation["id"] = label
        self.rows = dict(by_step(plan))
        self.options = {key: option_of(plan, row) for key, row in self.rows.items()}
        self.rerouted, self.stood, self.overbooked, self.standstills = set(), set(), set(), []

    def shop(self):
        return ps.Shop(**self.fields | {"jobs": list(self.jobs.values()), "permutation": None})

    def schedule(self):
        shop = self.shop()
        position = {(job.name, label): at for job in shop.jobs for at, label in enumerate(labels(job), 1)}
        rows = [row._replace(job=key[0], operation=position[key]) for key, row in self.rows.items()]
        ends, options = {row[:2]: row.end for row in rows}, {}
        for at, (key, row) in enumerate(zip(self.rows, rows, strict=True)):
            if self._operation(key).get("drains"):
                rows[at] = row._replace(leave=ends[row.job, row.operation + 1])
            options[row[:2]] = self._operation(key)["options"].index(self._option(key, row.machine)) + 1
        return ps.Schedule.from_rows(shop, rows, options=options)

    def _take_routes(self, schedule, now):
        for name, route in schedule.routes.items():
            if self.taken.get(name) != route:
                assert all(row.start > now - SLACK for key, row in self.rows.items() if key[0] == name)
                self.rows = {key: row for key, row in self.rows.items() if key[0] != name}
                [steps] = (each["operations"] for each in self.routes[name] if each["name"] == route)
                self.add_job(self.jobs[name] | {"operations": steps})
                self.taken[name] = route

    def add_job(self, job):
        steps = [{"id": str(at)} | deepcopy(each) for at, each in enumerate(job["operations"], 1)]
        self.jobs[job["name"]] = job | {"operations": steps}

    def changeovers_begun(self, now):
        """By step, the time that is left of them. Call this before the shop is changed."""
        schedule = self.schedule()
        line = Checker(schedule.shop).timeline(schedule)
        begun = (line.changeover > 0) & (line.phases[0] < now - SLACK) & (line.start >= now - SLACK)
        left, keys = line.marks[1] - line.reading(line.machine, 0 * line.start + now), list(self.rows)
        begun &= left < line.changeover - SLACK
        return {keys[row]: time for row, time in zip(line.row[begun], left[begun], strict=True)}

    def go_on(self, result, schedule, changeovers):
        """Follow the old rows until the result's `now`, and its schedule from then on."""
        now, new = float(result.shop.now), dict(by_step(schedule))
        for key, left in changeovers.items():
            if not any(f'on "{self.rows[key].machine}" is broken off' in note for note in result.notes):
                self._complete_changeover(key, self.rows[key], left, result)
        self._take_routes(schedule, now)
        old, self.rows = self.rows, {key: row for key, row in self.rows.items() if key not in new}
        for key, row in new.items():
            option = option_of(schedule, row)
            if (was := old.get(key)) and was.start < now - SLACK:
                if row.machine == was.machine and was.end > now + SLACK:
                    assert [option.get(use) for use in USES] == [self.options[key].get(use) for use in USES]
                option = self.options[key] if row.machine == was.machine else option
                if row.machine != was.machine:
                    self._break_off(key, was, now, row, schedule.on_its_routes().shop)
                else:
                    row = row._replace(start=was.start, end=was.end if was.end <= now + SLACK else row.end)
                    self._operation(key)["pausable"] = True
            elif was and was.machine != row.machine and (key[0], row.operation) == (key[0], 1):
                self.rerouted.add(key[0])
            options, self.options[key] = self._operation(key)["options"], option
            if all(each["machine"] != row.machine for each in options):  # work that was broken off went back
                [job] = (
                    each for each in schedule.on_its_routes().shop.to_dict()["jobs"] if each["name"] == key[0]
                )
                options += [
                    each for each in job["operations"][0]["options"] if each["machine"] == row.machine
                ]
            self.rows[key] = row
        for span in self.standstills:  # the new plan decides how long they last
            span[1] = min(span[1], now)
        for note in result.notes:
            if "lacks pieces" in note:
                self.stood.add(note.split('"')[1])
            if "lacks a crew or tool" in note:
                self._stand_still(note, now, new)
            if note.startswith("The work under way needs more"):
                self.overbooked.add(note.split('"')[1])

    def faults(self):
        """But for those that no schedule of the model can avoid, or that the notes have told."""
        schedule = self.schedule()

        def is_excused(fault):
            if fault.rule in ("buffer", "blocking"):  # it waited in front of the machine that was planned
                return bool(self.rerouted)
            if fault.rule == "resource":
                return fault.cause.split('"')[1] in self.overbooked or bool(self.stood)
            return fault.rule in ("duration", "sublot") and fault.job in self.stood

        return [each for each in Checker(schedule.shop).judge(schedule, ()).faults if not is_excused(each)]

    def overtakings(self):
        """The pairs of jobs that two machines take in different orders."""
        pairs = {
            (first[0], second[0])
            for (first, a), (second, b) in permutations(self.rows.items(), 2)
            if a.machine == b.machine and (a.start, a.leave) < (b.start, b.leave)
        }
        return {pair for pair in pairs if pair[::-1] in pairs}

    def _operation(self, key):
        return next(each for each in self.jobs[key[0]]["operations"] if each["id"] == key[1])

    def _option(self, key, machine):
        """The one that is most like that of its row."""
        taken = self.options.get(key, {})
        return max(
            (each for each in self._operation(key)["options"] if each["machine"] == machine),
            key=lambda each: [each.get(field) == taken.get(field) for field in (*USES, "time")],
        )

    def _stand_still(self, note, now, new):
        key = next(key for key in new if note.startswith(f'"{key[0]}" step {key[1]} '))
        if f'on "{new[key].machine}"' in note:
            machine = self.machines[new[key].machine]
            if machine.get("unlimited"):  # the others there go on
                self.stood.add(key[0])
            else:
                self.standstills.append([now, new[key].start])
                machine["downtime"] = [*machine.get("downtime", []), self.standstills[-1]]

    def _complete_changeover(self, key, row, left, result):
        now, shop = float(result.shop.now), self.shop()
        hours = Hours(shop, next(each for each in shop.machines if each.name == row.machine))
        ends = [hours.time_of(hours.working_time(now) + left) - INSTANT * bool(hours.machine.load_capacity)]
        if key[0].startswith("changeover"):
            self.rows[key] = row._replace(start=ends[0], end=ends[0], leave=ends[0])
            return
        name = f"changeover for {key} at {now}"
        needs = self._option(key, row.machine).get("setup_needs")
        option = {
            "machine": row.machine,
            "time": INSTANT * bool(hours.machine.load_capacity),
            "setup_needs": needs,
        }
        family, table = self._operation(key)["family"], self.machines[row.machine]["changeovers"]
        for times in table.values():
            times[name] = times.get(family, 0)
        table[name] = table.get(family, {}) | {family: 0}
        self.add_job({"name": name, "operations": [{"family": name, "options": [option]}]})
        self.rows[name, "1"] = ps.Row(name, 1, row.machine, row.speed, *ends * 3)

    def _break_off(self, key, was, now, row, replanned):
        shop, job, operation = self.shop(), self.jobs[key[0]], self._operation(key)
        hours = Hours(shop, next(each for each in shop.machines if each.name == was.machine))
        worked, option = (
            hours.working_time(now) - hours.working_time(was.start),
            self._option(key, was.machine),
        )
        setup = min(worked, float(option.get("setup", 0)))
        part = operation | {"options": [option | {"setup": setup, "time": (worked - setup) * was.speed}]}
        at, name = job["operations"].index(operation), f"{key[0]} until {now}"
        self.jobs[name] = {
            "name": name,
            "operations": [*job["operations"][:at], part | {"pausable": True, "drains": False}],
        }
        for each in job["operations"][:at]:
            self.rows[name, each["id"]] = self.rows.pop((key[0], each["id"]))
            self.options[name, each["id"]] = self.options[key[0], each["id"]]
        end = hours.after(was.start, worked)
        self.rows[name, key[1]] = was._replace(end=end, leave=end)
        [rest] = (each.operations[0] for each in replanned.jobs if each.name == key[0])
        options = rest.model_dump(mode="json", exclude_unset=True)["options"]
        job["operations"] = [
            {
                "id": key[1],
                "family": rest.family,
                "options": options,
                "drains": rest.drains,
                "size": rest.size,
            },
            *job["operations"][at + 1 :],
        ]


def option_of(schedule, row):
    [job] = (each for each in schedule.on_its_routes().shop.jobs if each.name == row.job)
    option = option_at(job.operations[row.operation - 1], row.machine, schedule.options.get(row[:2]))
    return option.model_dump(mode="json", exclude_unset=True)


def by_step(schedule):
    steps = {job.name: labels(job) for job in schedule.on_its_routes().shop.jobs}
    return (((row.job, steps[row.job][row.operation - 1]), row) for row in schedule)
