"""Opening a table file by what it holds, which its extension does not always tell."""

from pathlib import Path

from paretoshop.instances.errors import InputError
from paretoshop.instances.files import PathLike, read_bytes
from paretoshop.instances.formats.tables.cells import Sheet
from paretoshop.instances.formats.tables.delimited import read_delimited
from paretoshop.instances.formats.tables.xlsx import read_xlsx
from paretoshop.instances.frames import FrameFile, cells_of
from paretoshop.instances.memory import collector_paused

TABLE_SUFFIXES = (".xlsx", ".xlsm", ".csv", ".tsv")
LARGEST_TABLE = 128 << 20
_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


@collector_paused()
def load_sheets(path: PathLike, encoding: str | None = None) -> list[Sheet]:
    """The sheets that hold something. A text file is one sheet without a name."""
    if isinstance(path, FrameFile):
        sheets = [Sheet(str(path), name, cells_of(frame)) for name, frame in path.frames.items()]
    else:
        sheets = _sheets_in_file(path, encoding)
    if not any(sheet.rows for sheet in sheets):
        raise InputError(f"{path}: all cells are empty")
    return [sheet for sheet in sheets if sheet.rows]


def _sheets_in_file(path: PathLike, encoding: str | None) -> list[Sheet]:
    content = read_bytes(path)
    if len(content) > LARGEST_TABLE:
        raise InputError(f"{path}: a table may take up to {LARGEST_TABLE >> 20} MiB")
    if content.startswith(_OLD_OFFICE):
        raise InputError(f"{path}: this is an old .xls file or has a password. Save it as a plain .xlsx")
    if content.startswith(_ZIP):
        return read_xlsx(content, str(path))
    if Path(path).suffix.lower().startswith(".xls"):
        raise InputError(f"{path}: this is not an Excel workbook. If it is a text table, name it .csv")
    return [read_delimited(path, encoding)]


def is_workbook(path: PathLike) -> bool:
    with open(path, "rb") as file:
        return file.read(4) in (_ZIP, _OLD_OFFICE)
