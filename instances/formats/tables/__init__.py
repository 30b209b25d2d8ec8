"""Tables as people save them: `.xlsx`, `.csv` and `.tsv`. docs/tables.md says what is understood."""

from paretoshop.instances.formats.tables.cells import Cell, Heading, Sheet, text_of
from paretoshop.instances.formats.tables.delimited import delimited_text, write_delimited
from paretoshop.instances.formats.tables.loading import TABLE_SUFFIXES, load_sheets
from paretoshop.instances.formats.tables.pages import Page, write_workbook
from paretoshop.instances.formats.tables.table import Row, Table, find_table
from paretoshop.instances.formats.tables.timescale import Timescale
from paretoshop.instances.formats.tables.values import ValueTable, read_values

__all__ = [
    "TABLE_SUFFIXES",
    "Cell",
    "Heading",
    "Page",
    "Row",
    "Sheet",
    "Table",
    "Timescale",
    "ValueTable",
    "delimited_text",
    "find_table",
    "load_sheets",
    "read_values",
    "text_of",
    "write_delimited",
    "write_workbook",
]
