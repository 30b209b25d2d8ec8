"""People with their skills, shifts and absences, and the work that needs them."""

from collections.abc import Collection
from fractions import Fraction
from itertools import chain

from paretoshop.instances.errors import nearest, quoted, suggestion
from paretoshop.instances.formats.tables import Cell, Row
from paretoshop.instances.formats.tables.words import folded, listed, words_of
from paretoshop.instances.formats.workbook.calendars import add_hours, is_break
from paretoshop.instances.formats.workbook.closing import hours_with_someone
from paretoshop.instances.formats.workbook.draft import Draft, Fields
from paretoshop.instances.formats.workbook.hours import ALWAYS
from paretoshop.instances.formats.workbook.names import is_every_machine
from paretoshop.instances.formats.workbook.resources import resources_in
from paretoshop.instances.formats.workbook.routings import PEOPLE
from paretoshop.instances.formats.workbook.spans import repeated
from paretoshop.instances.jobs import USES
from paretoshop.instances.numbers import ONE, ZERO
from paretoshop.instances.plant import Profile
from paretoshop.instances.shop import Shop


def read_operators(draft: Draft) -> None:
    """Each is a resource of 1. Rows add skills, shifts and absences to those in a base shop."""
    has_shifts = any("roster" in row.data for row in draft.rows("operators"))
    for person, rows in resources_in(draft, "operators"):
        shifts = {folded(name): row["roster"] for row in rows for name in row.data.get("roster", ())}
        if has_shifts and not shifts and "capacity" not in person:
            raise rows[0]["roster"].error(f'the shift is missing. Name one, or write "{ALWAYS}"')
        hours, before = Fields(), person.get("capacity")
        if shifts and isinstance(before, dict) and before.get("period") and ALWAYS not in shifts:
            hours["shifts"] = hours_with_someone(Profile.from_dict(before), before["period"])
        if shifts and ALWAYS not in shifts:
            own, breaks = zip(*(_shift_rows(draft, *shift) for shift in shifts.items()), strict=True)
            add_hours(hours, list(chain(*own)), list(chain(*breaks)), draft, {})
        if pattern := hours.get("shifts"):
            spans = repeated(pattern, ZERO, pattern.period)
            steps = {ZERO: ZERO} | {at: n for a, b in spans for at, n in ((a, ONE), (b, ZERO))}
            steps.pop(pattern.period, None)
            person["capacity"] = {"period": pattern.period, "steps": sorted(steps.items())}
        elif shifts or "capacity" not in person:
            person["capacity"] = ONE
        away = [*hours.get("downtime", ()), *filter(None, map(_absence, rows))]
        dated = [*((*span, ONE) for span in hours.get("overtime", ())), *((*span, ZERO) for span in away)]
        person["overrides"] = [*person.get("overrides", ()), *dated] or None


def _shift_rows(draft: Draft, name: str, cell: Cell) -> tuple[list[Row], list[Row]]:
    """Those of the shift or calendar of that name, and its breaks."""
    shifts, by_place = draft.rows("shifts"), dict[str, list[Row]]()
    own = [row for row in shifts if folded(row["shift"].text) == name]
    own = own or [row for row in shifts if folded(row["machine"].text) == name]
    if not own:
        cure = suggestion(name, [row["shift"].text for row in shifts]) or ' Name it under "Shift" there.'
        raise cell.error(f"the sheet Shifts has no shift {quoted(cell.text)}.{cure}")
    for row in own:
        by_place.setdefault(folded(row["machine"].text), []).append(row)
    weeks = [[each for row in rows for each in row.data["weekly"]] for rows in by_place.values()]
    if len({repr(sorted(week)) for week in weeks if week}) > 1:
        raise cell.error(f"this shift has different hours on {listed(list(by_place))}. Name them apart")
    others = {folded(row["shift"].text) for row in shifts if not is_break(row)} - {name, ""}
    breaks = []
    for row in (*filter(is_break, shifts), *draft.rows("breaks")):
        is_there = is_every_machine(row["machine"]) or folded(row["machine"].text) in by_place
        if (shift := folded(row["shift"].text)) == name or (is_there and shift not in others):
            breaks.append(row)
    return own, breaks


def _absence(row: Row) -> tuple[Fraction, Fraction] | None:
    begins, ends = row.data.get("absent_from"), row.data.get("absent_to")
    if ends is None and begins is not None:
        raise row["absent_to"].error("a blank could mean one day, or for good. Give the last day")
    if begins is not None and ends <= begins:
        raise row["absent_to"].error(f"this must be later than {row['absent_from'].text}")
    return None if ends is None or ends <= 0 else (begins or ZERO, ends)


def add_crews(draft: Draft, base: Shop | None, *, is_listed: bool) -> None:
    """A skill named like a machine or group is needed there, for setups too, in the amount of Crew size."""
    if not (draft.skills or draft.rows("operators") or draft.has_column("crew")):
        return
    people = draft.shop["resources"] or ()
    skill_of = _skills_by_machine(draft, people)
    holders = {s: {s, *(p["name"] for p in people if s in p.get("skills", ()))} for s in draft.skills}
    for operation in draft.operations():
        for option in operation["options"]:
            crew = option.pop("crew", draft.of_machine[option["machine"]].get("crew"))
            skill = skill_of.get(option["machine"])
            if skill is None and crew is not None:
                _count_people(draft, option, crew, operation.get("rows", ()))
            elif skill and crew != 0 and ("rows" in operation or not base or skill not in base.needed_names):
                for key in ("needs", "setup_needs"):
                    if (named := option.get(key, {})) is not None and holders[skill].isdisjoint(named):
                        option[key] = named | {skill: crew or ONE}
    _require_known_skills(draft, is_listed)


def _skills_by_machine(draft: Draft, people: Collection[Fields]) -> dict[str, str]:
    """Where both a machine and its group are skills, whoever has the group's has the machine's too."""
    names, skill_of = draft.machine_names, dict[str, str]()
    reach = {skill: set(names.members(name)) for skill in draft.skills if (name := names.find(skill))}
    for skill in sorted(reach, key=lambda skill: (len(reach[skill]), skill)):
        for narrower in sorted({skill_of.setdefault(machine, skill) for machine in reach[skill]} - {skill}):
            if not reach[narrower] <= reach[skill]:
                raise (draft.rows("operators") or draft.rows("machines"))[0].table.sheet.error(
                    f"the skills {quoted(skill)} and {quoted(narrower)} share only some machines. Keep one"
                )
            for person in people:
                if skill in person.get("skills", ()) and narrower not in person["skills"]:
                    person["skills"].append(narrower)
    return skill_of


def _count_people(draft: Draft, option: Fields, crew: Fraction, rows: Collection[Row]) -> None:
    """On a machine that is no skill, Crew size counts the one kind of people that the step needs."""
    needs, tables = option.get("needs") or {}, [*(row.table for row in rows), *draft.tables["machines"]]
    titles = " ".join(table.heading("needs").title for table in tables)
    people = [n for n in needs if n in draft.skills or not PEOPLE.isdisjoint(words_of(f"{n} {titles}"))]
    if len(people) == 1 and needs[people[0]] in (1, crew):
        option["needs"] = {name: n for name, n in (needs | {people[0]: crew}).items() if n} or None
    elif crew != sum(needs[name] for name in people):
        draft.ask(
            next(table.heading("crew").cell for table in tables if table.has("crew")),
            f"cannot tell who makes up the crew on {quoted(option['machine'])}. Give operators its name or "
            'its group\'s as a skill, or name one crew or skill under "Needs"',
        )


def _require_known_skills(draft: Draft, is_listed: bool) -> None:
    """A slip would leave a machine to run by itself. With no list of machines, one may just have no work."""
    needed = {name for option in draft.options() for key in USES for name in option.get(key) or ()}
    known = [*needed, *draft.machine_names, *draft.machine_names.groups]
    seen, rows = set(map(folded, known)), draft.rows("operators")
    if rows and not draft.skills and needed.isdisjoint(row["resource"].text for row in rows):
        cure = 'Give them Skills that are named like machines or groups, or name them under "Needs"'
        draft.ask(rows[0].table.sheet, f"no step needs any of these people. {cure}")
    for row in rows:
        for skill in (skill for skill in row.data.get("skills", ()) if folded(skill) not in seen):
            seen.add(folded(skill))
            cause = f"the skill {quoted(skill)} is no machine or group, and no step needs it"
            if needed and not is_listed and not nearest(skill, known):
                row["skills"].note(cause)
            else:
                cure = "If it is right as it is, ignore it with --map"
                draft.ask(row["skills"], f"{cause}.{suggestion(skill, known)} {cure}")
