"""The commands that follow a plan through its week."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

import paretoshop as ps
from paretoshop.cli import options, status
from paretoshop.cli.options import ShopArgument, option, pairs
from paretoshop.cli.solve import save_and_tell_best
from paretoshop.cli.summary import finish, save, show_result, watched
from paretoshop.cli.terminal import say, say_written, table, warn
from paretoshop.fronts.outputs import require_output, write_output
from paretoshop.reports.wording import counted, heading

if TYPE_CHECKING:
    from paretoshop.planning.changes import OrderChange

SHOWN_ORDERS = 30
_KINDS = {
    "held": "On hold",
    "new": "New work",
    "cancelled": "Cancelled",
    "done": "Done ahead of the plan",
    "dropped": "No longer in the shop",
}
_PLAN = "A result file or a dispatch list."
PlanArgument = Annotated[str, typer.Argument(metavar="PLAN", help=_PLAN)]
From = Annotated[str, option("PLAN", f"What was followed until now. {_PLAN}", "--from")]
Now = Annotated[str, option("TIME", "A date and time, or a time of the shop.", "--now")]
Status = Annotated[
    str | None, option("FILE", "A table of what did not go as planned. The list can serve.", "--status")
]
Freeze = Annotated[
    str | None, option("DURATION", "Pin the work that was to start within this, such as 2h.", "--freeze")
]
PlanPoint = Annotated[
    int | None, option("N", "Which point of PLAN. Default: the one that its files show.", "--point")
]
ListShop = Annotated[str | None, option("SHOP", "The shop of a dispatch list, which holds none.", "--shop")]


def replan(
    shop: ShopArgument,
    plan: From,
    now: Now,
    status: Status = None,
    freeze: Freeze = None,
    point: PlanPoint = None,
    objectives: Annotated[
        str | None, option("A,B", "What to minimise. Default: the shop's own, and start_deviation.")
    ] = None,
    best: Annotated[
        str | None, option("A", "Show the best plan in this objective. Default: the most punctual.")
    ] = None,
    limits: options.Limits = None,
    method: options.MethodName = "auto",
    parameters: options.MethodParameters = None,
    time_limit: options.TimeLimit = None,
    evaluations: options.Evaluations = None,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    resolution: options.Resolution = None,
    max_points: options.MaxPoints = None,
    warm_start: options.WarmStart = None,
    exact_seconds: options.ExactSeconds = 0,
    out: options.ResultFile = None,
    margin: options.Margin = None,
) -> None:
    """Plan the work that is left, with today's orders and breakdowns.

    The plan is taken to have been followed until now, except where the status table says otherwise.
    """
    if out is not None:
        require_output(out, inputs=[shop, plan, status, warm_start])
    search = partial(
        ps.replan,
        shop,
        plan,
        objectives,
        now=now,
        status=status,
        freeze=freeze,
        point=point,
        best=best,
        method=method,
        limits=pairs("--limit", limits),
        parameters=pairs("--set", parameters),
        time_limit=time_limit,
        evaluations=evaluations,
        seed=seed,
        workers=workers,
        scheduler=scheduler,
        resolution=pairs("--resolution", resolution),
        max_points=max_points,
        warm_start=warm_start,
        exact_seconds=exact_seconds,
        margin=margin,
    )
    finish(watched(search, _show_replanned, partial(save_and_tell_best, out)))


def _show_replanned(result: "ps.Result") -> None:
    from paretoshop.planning.changes import what_moved
    from paretoshop.reports.layout import chosen_index

    show_result(_after_concessions(result))
    if result.points and (moved := what_moved(result, chosen_index(result))):
        say(f"Lists to print again: {', '.join(moved.machines) or 'none'}")


def _after_concessions(result: "ps.Result") -> "ps.Result":
    """The output leads with the hard rules that gave way. Returns the result with its other notes."""
    count = result.stats.get("concessions", 0)
    for note in result.notes[:count]:
        say(note, style="bold red")
    if count:
        say()
    return replace(result, notes=result.notes[count:])


def promise(
    shop: ShopArgument,
    plan: From,
    now: Now,
    order: Annotated[str, option("NAME", "The order that needs a date.")],
    margin: Annotated[
        str | None, option("DURATION", "Keep the others this far ahead of their due dates.")
    ] = None,
    status: Status = None,
    freeze: Freeze = None,
    point: PlanPoint = None,
    limits: options.Limits = None,
    method: options.MethodName = "auto",
    parameters: options.MethodParameters = None,
    time_limit: options.TimeLimit = None,
    evaluations: options.Evaluations = None,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    warm_start: options.WarmStart = None,
    exact_seconds: options.ExactSeconds = 0,
    out: options.ResultFile = None,
) -> None:
    """Find the earliest date for one order that makes no other order later than its own."""
    if out is not None:
        require_output(out, inputs=[shop, plan, status, warm_start])
    search = partial(
        ps.promise,
        shop,
        plan,
        order,
        now=now,
        margin=margin,
        status=status,
        freeze=freeze,
        point=point,
        method=method,
        limits=pairs("--limit", limits),
        parameters=pairs("--set", parameters),
        time_limit=time_limit,
        evaluations=evaluations,
        seed=seed,
        workers=workers,
        scheduler=scheduler,
        warm_start=warm_start,
        exact_seconds=exact_seconds,
    )
    finish(watched(search, _show_promise, lambda found: save(out, found.result)).result)


def _show_promise(found: "ps.Promise") -> None:
    from paretoshop.reports.layout import late_line
    from paretoshop.reports.times import Times

    times = Times(found.result.shop, max([found.end or 0, *(end for end, _ in found.earlier)]))
    for note in _after_concessions(found.result).notes:
        say(note)
    if found.end is None:
        outcome = "exists" if found.proven else "was found"
        say(f"No plan {outcome} that takes {found.order} and keeps the other orders' dates.", style="bold")
    else:
        proof = "No earlier date can keep" if found.proven else "It is the earliest date found that keeps"
        say(
            f"{found.order} can be done by {times.moment(found.end)}. {proof} the other orders' dates.",
            style="bold",
        )
        late = late_line(found.result, 0).replace("It makes", "The whole plan has")
        say(f"{counted(len(found.moves), 'other order')} would move. {late}".rstrip())
        _show_orders(found.moves, found.result.shop)
    for end, missed in found.earlier:
        worst = sorted(missed, key=missed.__getitem__, reverse=True)
        named = ", ".join(f"{name} by {times.length(missed[name])}" for name in worst[:5]) + ", ..." * (
            len(worst) > 5
        )
        say(f"By {times.moment(end)}, {counted(len(missed), 'order')} would miss a date: {named}")


def repair(
    shop: ShopArgument,
    dispatch_list: Annotated[str, typer.Argument(metavar="LIST", help="A dispatch list, with rows moved.")],
    out: options.ResultFile = None,
) -> None:
    """Work out the times for a dispatch list's machines and its order of rows.

    A start that can hold is kept, and a blank one means as early as possible. The exit status is 1 if
    the sequence cannot work.
    """
    from paretoshop.planning.before import before_of
    from paretoshop.planning.changes import what_moved
    from paretoshop.planning.retiming import SequenceError
    from paretoshop.reports.layout import late_line

    if out is not None:
        require_output(out, inputs=[shop, dispatch_list])
    try:
        result = ps.repair(shop, dispatch_list)
    except SequenceError as error:
        warn(f"error: {error}", style="red")
        raise typer.Exit(status.REFUTED) from None
    before, moved = before_of(result), what_moved(result, 0)
    assert before and moved
    values = result.points[0].values.items()
    rows = [(heading(name, result.shop), before.values.get(name), value) for name, value in values]
    say(table(["objective", "before", "after"], rows))
    say()
    for note in filter(None, [*result.notes, late_line(result, 0)]):
        say(note)
    _show_orders(tuple(each for each in moved.orders if each.shift), result.shop)
    say(f"Lists to print again: {', '.join(moved.machines) or 'none'}")
    save(out, result)


def explain(
    plan: PlanArgument,
    order: Annotated[str, typer.Argument(metavar="ORDER", help="An order's name, or its first words.")],
    point: PlanPoint = None,
    shop: ListShop = None,
) -> None:
    """Say where an order's time goes, and what held each step up."""
    from paretoshop.reports.times import Times

    found = ps.explain(plan, order, point=point, shop=shop)
    times, steps = Times(found.shop, found.end), ["", *(part.step for part in found.parts)]
    rows = [
        (
            part.step * (part.step != above),
            times.moment(part.begins),
            times.length(part.ends - part.begins),
            part.text,
        )
        for part, above in zip(found.parts, steps, strict=False)
    ]
    say(table(["step", "from", "for", "what"], rows))
    say()
    for note in found.notes:
        say(note)


def diff(
    old: Annotated[str, typer.Argument(metavar="OLD", help=_PLAN)],
    new: Annotated[str, typer.Argument(metavar="NEW", help="Likewise, also of a changed shop.")],
    old_point: Annotated[int | None, option("N", "Which point of OLD.")] = None,
    new_point: Annotated[int | None, option("N", "Which point of NEW.")] = None,
    shop: ListShop = None,
    out: Annotated[str | None, option("FILE", "Write .json, .xlsx, .csv or .tsv.")] = None,
) -> None:
    """Compare two plans: their values, the saving against due-date order, and what moved."""
    from paretoshop.planning.baseline import BASELINE
    from paretoshop.planning.differences import DIFF_FORMATS

    if out is not None:
        require_output(out, DIFF_FORMATS, inputs=[old, new, shop])
    found = ps.diff(old, new, old_point=old_point, new_point=new_point, shop=shop)
    if found.values:
        titles, rows = ["objective", "old", "new", BASELINE, "saved"], []
        for name, (before, after) in found.values.items():
            rule = found.baseline.get(name)
            saved = None if rule is None or after is None else round(rule - after, 6)
            rows.append((heading(name, found.shop), before, after, rule, saved))
        width = len(titles) if found.baseline else 3
        say(table(titles[:width], [row[:width] for row in rows]))
        say()
    for title, late in (
        ("old", [e.order for e in found.orders if e.was_late]),
        ("new", [e.order for e in found.orders if e.is_late]),
    ):
        named = ", ".join(late[:SHOWN_ORDERS]) + ", ..." * (len(late) > SHOWN_ORDERS)
        say(f"Late in the {title} plan: {counted(len(late), 'order')}{f', {named}' * bool(late)}")
    changed = tuple(each for each in found.orders if each.shift != 0)
    say(f"The end changes for {len(changed):,} of {counted(len(found.orders), 'order')}.")
    _show_orders(changed, found.shop)
    _show_steps(found)
    say(f"Lists that changed: {', '.join(found.machines) or 'none'}")
    for note in found.notes:
        say(note)
    if out is not None:
        say_written([write_output(found.save, out)])


def _show_steps(found: "ps.Difference") -> None:
    from paretoshop.reports.times import Times

    def named(names: list[str]) -> str:
        return ", ".join(names[:SHOWN_ORDERS]) + ", ..." * (len(names) > SHOWN_ORDERS)

    times, changes = Times(found.shop), found.steps
    if moved := [each for each in changes if each.kind == "moved"]:
        elsewhere = sum(each.old_machine != each.new_machine for each in moved)
        say(f"Moved: {counted(len(moved), 'step')}, {elsewhere:,} of them to another machine")
    if delayed := [
        f"{each.order} step {each.step} by {times.length((each.new_end or 0) - (each.old_end or 0))}"
        for each in changes
        if each.kind == "delayed"
    ]:
        say(f"Delayed where it is: {named(delayed)}")
    for kind, title in _KINDS.items():
        if names := list(dict.fromkeys(each.order for each in changes if each.kind == kind)):
            say(f"{title}: {named(names)}")
    if rerouted := [f"{order} from {old} to {new}" for order, (old, new) in found.routes.items()]:
        say(f"On another route: {named(rerouted)}")


def _show_orders(changes: "tuple[OrderChange, ...]", shop: "ps.Shop") -> None:
    from paretoshop.reports.times import Times

    if not changes:
        return
    times, rows = Times(shop, max(each.new or each.old or 0 for each in changes)), []
    for each in sorted(changes, key=lambda e: (e.new is None, e.old is not None, -abs(e.shift or 0)))[
        :SHOWN_ORDERS
    ]:
        ends = (None if end is None else times.moment(end) for end in (each.old, each.new))
        change = (
            f"{times.length(abs(each.shift))} {'later' if each.shift > 0 else 'earlier'}"
            if each.shift
            else "new"
            if each.old is None
            else "gone"
        )
        rows.append(
            (
                each.order,
                None if each.due is None else times.due(each.due),
                *ends,
                change + ", late" * each.is_late,
            )
        )
    say()
    say(table(["order", "due", "old end", "new end", "change"], rows))
    if len(rows) < len(changes):
        say(f"These are the {len(rows)} largest of the {len(changes):,} changes.", style="dim")
    say()
