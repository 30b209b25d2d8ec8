"""Small tables for tests, written from text."""

import warnings

import openpyxl

import paretoshop as ps


def text_file(folder, text, name="shop.csv", encoding="utf-8"):
    path = folder / name
    path.write_bytes(text.encode(encoding))
    return path


def workbook(folder, edit=None, **sheets):
    """Each sheet is a list of rows, or text with | between cells. `edit` may change the workbook."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in [line.split("|") for line in rows.splitlines()] if isinstance(rows, str) else rows:
            sheet.append(row)
    if edit:
        edit(book)
    book.save(folder / "shop.xlsx")
    return folder / "shop.xlsx"


def read_with_notes(path, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        shop = ps.read(path, **options)
    return shop, "\n".join(str(warning.message) for warning in caught)


def read_quietly(path, **options):
    return read_with_notes(path, **options)[0]


def routes(shop):
    """{job: [{machine: time}, ...]}"""
    return {
        job.name: [{option.machine: option.time for option in step.options} for step in job.operations]
        for job in shop.jobs
    }
