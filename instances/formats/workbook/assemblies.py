"""Orders that wait for others: a part's parent, the orders under After, and numbered subassemblies."""

from paretoshop.instances.formats.tables import Cell, Row, Table
from paretoshop.instances.formats.tables.cells import text_of
from paretoshop.instances.formats.tables.words import folded, listed
from paretoshop.instances.formats.workbook.draft import Draft, Fields
from paretoshop.instances.formats.workbook.names import LIST_MARKS
from paretoshop.instances.formats.workbook.steps import label_of, step_column


def split_assemblies(draft: Draft, table: Table, routes: dict[str, list[Row]]) -> dict[str, list[Row]]:
    """Assemblies that each number their own steps are jobs. Assembly 0 waits for the rest."""
    step = step_column(table)
    if not table.has("assembly") or not table.has("machine") or step is None:
        return routes
    jobs: dict[str, list[Row]] = {}
    for order, rows in routes.items():
        parts: dict[str, list[Row]] = {}
        for row in rows:
            label = (
                "" if row["assembly"].void or label_of(row["assembly"]) == "0" else label_of(row["assembly"])
            )
            parts.setdefault(label, []).append(row)
        steps = [{row[step].text for row in each} - {""} for each in parts.values()]
        if sum(map(len, steps)) == len(set().union(*steps)):
            jobs[order] = rows
            continue
        whole = draft.job(order)
        shared = {key: whole[key] for key in whole if "" not in parts or key in ("quantity", "release")}
        for label, own in parts.items():
            name = draft.job_names.declare(own[0]["assembly"], f"{order}/{label}") if label else order
            jobs[name] = own
            if label:
                draft.job(name).update(shared | {"name": name})
                whole.setdefault("parts", []).append(name)
        if "" not in parts:
            del draft.jobs[order]
    if len(jobs) > len(routes):
        table.heading("assembly").cell.note(
            "each assembly is planned as an order of its own, and assembly 0 waits for the others. "
            'For deeper levels, give each its own Order and a "Parent order"'
        )
    return jobs


def link_assemblies(draft: Draft, rows_of: dict[str, list[Row]]) -> None:
    """`rows_of` has the rows that speak of each job as a whole."""
    by_part = _orders_by_part(draft)
    for name, job in draft.jobs.items():
        for part in job.pop("parts", ()):
            _wait(job["operations"][0], part, draft)
        for operation in job["operations"]:
            for row in operation["rows"]:
                _wait_for_listed(operation, row, draft)
        for row in rows_of.get(name, ()):
            if not row.table.has("step") and not row.table.has("machine") and not row.table.has("operation"):
                _wait_for_listed(job["operations"][0], row, draft)
            if not row["parent"].void:
                _feed_parent(name, row, draft, by_part)


def link_bill_of_materials(draft: Draft, table: Table) -> None:
    """Each row names a parent and a component, as orders or as the parts that orders make."""
    by_part, bought = _orders_by_part(draft), []
    for row, parent in zip(table.rows, table.filled_down("parent"), strict=True):
        child = row["child"].text
        found = draft.job_names.find(child)
        orders = [found] if found else by_part.get(folded(child), [])
        if len(orders) > 1:
            row["child"].note(f'several orders make "{child:.60}", so nothing waits for it. Name the order')
        elif orders:
            named = Row(table, row.number, row.values | {parent.heading.column: parent.text})
            _feed_parent(orders[0], named, draft, by_part)
        else:
            bought.append(child)
    if bought:
        table.sheet.note(f"no order makes {listed(list(dict.fromkeys(bought)))}, so these count as in stock")


def _orders_by_part(draft: Draft) -> dict[str, list[str]]:
    by_part: dict[str, list[str]] = {}
    for name, job in draft.jobs.items():
        if part := job["info"].get("Part"):
            by_part.setdefault(folded(part), []).append(name)
    return by_part


def drop_unknown_predecessors(draft: Draft, table: Table) -> None:
    """An After that never names an order is about something else."""
    texts = set(map(text_of, table.heading("after").values))
    if not any(draft.job_names.find(part) for text in texts for part in (text, *_parts(text))):
        table.ignore("after")


def _parts(text: str) -> list[str]:
    return [part.strip() for part in LIST_MARKS.split(text) if part.strip()]


def _wait_for_listed(operation: Fields, row: Row, draft: Draft) -> None:
    if row.table.has("after") and not (cell := row["after"]).void:
        for part in [cell.text] if draft.job_names.find(cell.text) else _parts(cell.text):
            _wait(operation, draft.job_names.of(cell, part), draft)


def _wait(operation: Fields, part: str, draft: Draft) -> None:
    """Finished orders are no longer among the jobs."""
    if part in draft.jobs and part not in operation.get("after", ()):
        operation.setdefault("after", []).append(part)


def _feed_parent(name: str, row: Row, draft: Draft, by_part: dict[str, list[str]]) -> None:
    cell = row["parent"]
    found = draft.job_names.find(cell.text) or draft.job_names.find(label_of(cell))
    orders = [found] if found else by_part.get(folded(cell.text), [])
    if orders == [name] or (found and found not in draft.jobs) or label_of(cell) == "0":
        return
    if len(orders) != 1:
        cause = "several orders make that part. Name one" if orders else "there is no such order"
        cell.note(f'nothing waits for "{name}" as a part of "{cell.text:.60}": {cause}')
        return
    _wait(_step_of(draft.jobs[orders[0]], row["parent_step"]), name, draft)


def _step_of(parent: Fields, cell: Cell) -> Fields:
    operations: list[Fields] = parent["operations"]
    if cell.void:
        return operations[0]
    for operation in operations:
        if label_of(cell).lstrip("0") in (operation["label"].lstrip("0"), operation.get("id")):
            return operation
    cell.note(f'"{parent["name"]}" has no open step {cell.text:.40}, so its first one waits for this part')
    return operations[0]
