"""What each machine is set up for at the moment of replanning, and the changeovers that are begun."""

from collections import defaultdict

from paretoshop.instances.errors import quoted
from paretoshop.instances.plant import Machine
from paretoshop.planning.availability import NOISE
from paretoshop.planning.progress import Progress
from paretoshop.planning.steps import CANCELLED, DONE, WAITING, Step
from paretoshop.reports.dispatch_reader import Names

READY = ", ready"  # marks a family that needs no changeover to itself
_UNDER_WAY = "under way"  # marks that of a load that has begun, so that nothing can join it
_NEVER = 10**9


def plain(family: str | None) -> str | None:
    """Without the marks of an earlier replanning."""
    if family is None or family == _UNDER_WAY:
        return None
    return family.removesuffix(READY).removesuffix(f", {_UNDER_WAY}")


def closed_to_others(family: str | None) -> str:
    return ", ".join(filter(None, [plain(family), _UNDER_WAY]))


class Setups:
    def __init__(self, progress: Progress) -> None:
        self.progress, self.now, plan, convert = progress, progress.now, progress.plan, progress.convert
        # By machine, the end, row and family of begun work that the shop no longer has.
        self._dropped = defaultdict[str, list[tuple[float, int, str | None]]](list)
        ours = {step.placed.row for step in progress.steps if step.placed and step.state != CANCELLED}
        knows_families = not plan.listed or progress.families
        if not knows_families:
            return
        for index in sorted(set(range(len(plan.schedule))) - ours):
            row, job = plan.schedule[index], plan.jobs[plan.schedule.job_index[index]]
            if convert(row.start) < self.now - NOISE:
                end = min(convert(row.end), self.now)
                self._dropped[row.machine].append((end, index, job.operations[row.operation - 1].family))

    def state(self, machine: Machine, here: list[Step]) -> tuple[str | None, tuple[Step, float] | None]:
        """An idle machine's family and, if a changeover set that, for what and until when."""
        family, free = self._last_work(machine, here)
        begun = self.progress.changeovers.get(machine.name)
        if begun and not any(step.state == DONE and step.placed for step in here):
            step, until = begun
            if until > self.now + NOISE:
                left = self.progress.planned_time(machine, self.now, until)
                if self._breaks_off(machine, left):
                    return self._last_work(machine, here, by_history=True)[0], None
                return step.operation.family, (step, max(self._after(machine, left), until))
            family, free = step.operation.family, until
        else:
            begun = None
        waiting = [
            (step.placed.start, step.placed.leave, step.placed.row, step)
            for step in here
            if step.state == WAITING and step.placed
        ]
        if not waiting or (start := min(waiting)[0]) < self.now - NOISE:
            return family, begun
        step = min(waiting)[3]
        if step.setup is not None and step.held_until <= self.now and not step.has_moved:
            return step.operation.family, (step, self.now)  # it was begun there
        length = float(machine.changeovers.get(family or "", {}).get(step.operation.family or "", 0))
        if not length or (begun and family == step.operation.family):
            return family, begun
        if (since := self.progress.plan.changeovers_from.get(min(waiting)[2])) is None:
            done = length - self.progress.planned_time(machine, self.now, start)
        else:
            done = self.progress.open_time(machine, min(since, self.now), self.now)
        # It cannot have begun before the machine was free.
        if (done := min(done, self.progress.open_time(machine, min(free, self.now), self.now))) <= NOISE:
            return family, begun
        if self._breaks_off(machine, length - done):
            return family, begun
        return step.operation.family, (step, self._after(machine, max(length - done, 0)))

    def _breaks_off(self, machine: Machine, left: float) -> bool:
        """A changeover that may not pause must be done again if the machine closes."""
        if (
            machine.pausable_changeovers
            or left <= NOISE
            or self._after(machine, left) < self.now + left + NOISE
        ):
            return False
        self.progress.notes.append(f"The changeover on {quoted(machine.name)} is broken off, and lost.")
        return True

    def _after(self, machine: Machine, work: float) -> float:
        return min(self.progress.hours(machine.name).after(self.now, work), _NEVER)

    def _last_work(
        self, machine: Machine, here: list[Step], by_history: bool = False
    ) -> tuple[str | None, float]:
        """The family of the last work done there, and when that ended."""
        progress, plan, first = self.progress, self.progress.plan, machine.family
        if machine.name in progress.families and not by_history:
            first = progress.families[machine.name]
        elif plan.shop.now and machine.name in progress.planned_machines and not by_history:
            first = progress.planned_machines[machine.name].family
        else:
            by_history |= plan.listed
        ended = self._dropped[machine.name] + [
            (step.end, step.placed.row if step.placed else -1, step.operation.family)
            for step in here
            if step.state == DONE and (step.placed or step.told or by_history)
        ]
        end, _, family = max(ended, key=lambda each: each[:2], default=(0, 0, first))
        if (family := plain(family)) and plan.listed:  # a spreadsheet may have respelt it
            known = Names("family", [*{**machine.changeovers, **machine.changeover_costs}])
            family = family if (at := known.find(family)) is None else known.names[at]
        return family, max(end, 0) if plan.listed else end
