"""Reading the values of a workbook and their number formats, and nothing else of it.

openpyxl fails on styles and validations that do not matter here, and finds nothing in Strict Open XML.
python-calamine gives neither number formats nor formulas, which say what a stored number stands for.
"""

import io
import posixpath
import re
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from datetime import datetime, time, timedelta
from functools import lru_cache
from xml.etree.ElementTree import Element, TreeBuilder, XMLParser, parse

from paretoshop.instances.errors import InputError
from paretoshop.instances.formats.tables.cells import (
    DASHES,
    EPOCH_1900,
    MOST_CELLS,
    MOST_COLUMNS,
    Formatted,
    Sheet,
    Unreadable,
    Value,
)
from paretoshop.instances.formats.tables.words import trimmed

LARGEST_UNPACKED = 128 << 20
MOST_COMPRESSION = 200
MOST_SHEETS = 10_000
_EPOCH_1904 = datetime(1904, 1, 1)
_CHUNK = 1 << 16
_FIRST_YEAR = 367  # Days that are a length of time, such as 24:00, and no date.
_NO_RESULT = Unreadable("this formula has no stored result. Open the workbook in a spreadsheet and save it")
_ESCAPE = re.compile(r"_x(000[9AD]|005F)_")
# Of each built-in format, only what matters here. The East Asian ones, from 27, are dates or times by locale.
_BUILT_IN = {
    **dict.fromkeys([2, 4, 7, 8, 39, 40, 43, 44], "0.00"),
    9: "0%",
    10: "0.00%",
    22: "d h",
    46: "[h]",
    **dict.fromkeys([*range(14, 18), *range(27, 37), *range(50, 59)], "d"),
    **dict.fromkeys([*range(18, 22), 32, 33, 45, 47], "h"),
}
Rows = dict[int, dict[int, Value]]


def read_xlsx(content: bytes, file: str) -> list[Sheet]:
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        _require_modest_size(archive, len(content), file)
        sheets = _Workbook(archive, file).sheets()
    except InputError:
        raise
    except Exception as error:  # A damaged archive can fail anywhere inside zipfile or the XML parser.
        raise InputError(f"{file}: this is not an .xlsx workbook, or it is damaged ({error!s:.80})") from None
    for sheet in sheets:
        sheet.siblings = sheets
    return sheets


def _require_modest_size(archive: zipfile.ZipFile, packed: int, file: str) -> None:
    """zipfile never unpacks more than a member declares, so the declared sizes can be trusted."""
    unpacked = sum(member.file_size for member in archive.infolist())
    if unpacked > min(LARGEST_UNPACKED, MOST_COMPRESSION * packed + (1 << 20)):
        raise InputError(
            f"{file}: the workbook unpacks to {unpacked >> 20:,} MiB. "
            f"The limit is {LARGEST_UNPACKED >> 20} MiB, and {MOST_COMPRESSION} times the size of the file"
        )


class _Workbook:
    def __init__(self, archive: zipfile.ZipFile, file: str) -> None:
        self.archive, self.file, self.cells = archive, file, 0
        # The names of parts ignore case, and some writers separate them with backslashes.
        self._parts = {member.filename.replace("\\", "/").lower(): member for member in archive.infolist()}
        main = next((part for kind, part in self._links("").values() if kind == "officeDocument"), "")
        main = main or "xl/workbook.xml"
        self.book, self.links = self._root(main), self._links(main)
        self.namespace = self.book.tag.removesuffix("workbook")
        self.epoch = _EPOCH_1904 if self._is_set("workbookPr", "date1904") else EPOCH_1900
        # Libraries that cannot calculate store 0 for every formula, and ask for a calculation on opening.
        self.uncalculated = self._is_set("calcPr", "fullCalcOnLoad")
        self._known: dict[tuple[str, str, str], Value | None] = {}
        self._plain, self._run = self.namespace + "t", self.namespace + "r"
        parts = dict(self.links.values())
        self.formats = _number_formats(self._root(parts["styles"])) if "styles" in parts else {}
        strings = self._elements(parts["sharedStrings"], "{*}sst") if "sharedStrings" in parts else ()
        self.strings = [self._text(entry) for entry in strings if entry.tag.endswith("si")]

    def sheets(self) -> list[Sheet]:
        names = {
            self.links[link][1]: entry.attrib["name"]
            for entry in self.book.iterfind("{*}sheets/{*}sheet")
            for key, link in entry.items()
            if key.endswith("}id") and link
        }
        if len(names) > MOST_SHEETS:
            raise InputError(f"{self.file}: a workbook may have up to {MOST_SHEETS:,} sheets")
        return [Sheet(self.file, name, self._rows(part), epoch=self.epoch) for part, name in names.items()]

    def _root(self, part: str) -> Element:
        with self.archive.open(self._parts[part.lower()]) as source:
            return parse(source).getroot()

    def _elements(self, part: str, path: str) -> Iterator[Element]:
        """The children of the element at `path`, dropped once they are read, and then the part's root.

        This is twice as fast as iterparse, which hands over every element inside them too.
        """
        builder = TreeBuilder()
        top, parser = builder.start("top", {}), XMLParser(target=builder)
        with self.archive.open(self._parts[part.lower()]) as source:
            while chunk := source.read(_CHUNK):
                parser.feed(chunk)
                for parent in top.iterfind(path):
                    yield from parent[:-1]  # The last may not be whole yet.
                    del parent[:-1]
        parser.close()
        yield from top.iterfind(f"{path}/*")
        yield top[0]

    def _links(self, part: str) -> dict[str, tuple[str, str]]:
        """The kind and the path of each part that this one refers to, by its id."""
        folder, name = posixpath.split(part)
        return {
            link.attrib["Id"]: (
                posixpath.basename(link.attrib["Type"]),
                posixpath.normpath(posixpath.join(folder, link.attrib["Target"].replace("\\", "/"))).lstrip(
                    "/"
                ),
            )
            for link in self._root(posixpath.join(folder, "_rels", f"{name}.rels"))
        }

    def _is_set(self, tag: str, flag: str) -> bool:
        return any(element.get(flag) in ("1", "true") for element in self.book.iter(self.namespace + tag))

    def _text(self, entry: Element) -> str | None:
        """Without the phonetic guides that East Asian text may carry."""
        if text := entry.findtext(self._plain):
            return _clean(text)
        return _clean("".join(run.findtext(self._plain, "") for run in entry.findall(self._run)))

    def _rows(self, part: str) -> Rows:
        rows: Rows = {}
        merged, zeros, number, calculated = [], [], 0, False
        row_tag, formula, stored = (self.namespace + name for name in ("row", "f", "v"))
        for element in self._elements(part, "*/{*}sheetData"):
            if element.tag != row_tag:
                merged += [entry.attrib["ref"] for entry in element.iter(self.namespace + "mergeCell")]
                continue
            self._count(len(element))
            number = int(float(element.get("r", number + 1)))
            row, is_plain = self._row(element)
            for column, cell in () if is_plain else _placed(element):
                if cell.find(formula) is not None:
                    text = cell.findtext(stored)
                    if column not in row and not (text == "" and cell.get("t") == "str"):
                        row[column] = _NO_RESULT
                    if text == "0":
                        zeros.append((number, column))
                    calculated |= text not in (None, "", "0")
            if row:
                rows[number] = row
        if max(map(max, rows.values()), default=0) > MOST_COLUMNS:
            raise InputError(f"{self.file}: a sheet may have up to {MOST_COLUMNS:,} columns")
        if self.uncalculated and not calculated:
            for number, column in zeros:
                rows[number][column] = _NO_RESULT
        numbers = sorted(rows)
        for reference in merged:
            self._spread(rows, numbers, reference)
        return {number: rows[number] for number in numbers}

    def _row(self, element: Element) -> tuple[dict[int, Value], bool]:
        """The values, and whether each cell holds one and nothing else, such as a formula."""
        row, known = {}, self._known
        stored, inline = self.namespace + "v", self.namespace + "is"
        for column, cell in _placed(element):
            if text := cell.findtext(stored):
                key = text, cell.get("t", "n"), cell.get("s", "0")
                if (value := known.get(key)) is None:
                    value = known[key] = self._value(*key)
            elif (entry := cell.find(inline)) is not None:
                value = _clean(text) if (text := entry.findtext(self._plain)) else self._text(entry)
            else:
                continue
            if value is not None:
                row[column] = value
        return row, len(row) == len(element) == sum(map(len, element))

    def _value(self, text: str, kind: str, style: str) -> Value | None:
        if kind == "s":
            return self.strings[int(text)]
        if kind == "n":
            return _number(text, self.formats.get(style, ""), self.epoch)
        if kind == "b":
            return "TRUE" if text in ("1", "true") else "FALSE"
        if kind == "d" and "h" not in self.formats.get(style, ""):
            return re.sub(r"T00:00:00[.0]*Z?$|Z$", "", text)
        if kind == "e":
            return Unreadable(f"the cell shows the error {text:.20}")
        return text.removesuffix("Z") if kind == "d" else _clean(text)

    def _spread(self, rows: Rows, numbers: list[int], reference: str) -> None:
        """A merged value holds for each of its rows. Text that spans columns is a title, and stays single."""
        corners = [(_column(letters), int(row)) for letters, row in re.findall(r"([A-Z]+)(\d+)", reference)]
        (left, top), (right, bottom) = corners[0], corners[-1]
        value = rows.get(top, {}).get(left)
        if value is None:
            return
        columns = [left] if isinstance(value, str) and value not in DASHES else range(left, right + 1)
        for number in numbers[bisect_left(numbers, top) : bisect_right(numbers, bottom)]:
            self._count(len(columns))
            rows[number].update(dict.fromkeys(columns, value))

    def _count(self, cells: int) -> None:
        self.cells += cells
        if self.cells > MOST_CELLS:
            raise InputError(f"{self.file}: a workbook may have up to {MOST_CELLS:,} cells")


def _number_formats(styles: Element) -> dict[str, str]:
    """By the number of the style, without literal text, colours and locale."""
    codes = {str(number): code for number, code in _BUILT_IN.items()}
    for entry in styles.iterfind("{*}numFmts/{*}numFmt"):
        code = entry.get("formatCode", "")[:255].lower()
        bare = re.sub(r'"[^"]*"|\[(?![hms]+\])[^\]]*\]|[\\_*].|general', "", code)
        # With conditions, as in [=0]"-";[h]:mm, the first section may show no number at all.
        codes[entry.attrib["numFmtId"]] = next(filter(re.compile("[0#dmhys]").search, bare.split(";")), "")
    entries = styles.iterfind("{*}cellXfs/{*}xf")
    return {str(at): codes.get(entry.get("numFmtId", "0"), "") for at, entry in enumerate(entries)}


def _placed(row: Element) -> Iterable[tuple[int, Element]]:
    """A cell that names no place follows the one before."""
    if not len(row) or _column(row[-1].get("r", "A").rstrip("0123456789")) == len(row):
        return enumerate(row, 1)
    column = 0
    return [
        (column := _column(place.rstrip("0123456789")) if (place := cell.get("r")) else column + 1, cell)
        for cell in row
    ]


@lru_cache(maxsize=1 << 12)
def _clean(text: str) -> str | None:
    return trimmed(_ESCAPE.sub(lambda code: chr(int(code[1], 16)), text) if "_x" in text else text) or None


@lru_cache(maxsize=MOST_COLUMNS)
def _column(letters: str) -> int:
    if not re.fullmatch("[A-Za-z]{1,3}", letters):
        raise ValueError(f"no column {letters}")
    return sum(26**place * (ord(letter) - 64) for place, letter in enumerate(reversed(letters.upper())))


def _number(text: str, style: str, epoch: datetime) -> Value:
    number = int(text) if text.lstrip("-").isdecimal() else float(text)
    if re.search("[dmhys]", style):
        try:
            return _date_or_time(number, style, epoch)
        except (OverflowError, ValueError):
            return Unreadable(f"{text:.20} is formatted as a date, but is none")
    decimals = re.search(r"\.(0+)(?!0*e)", style)
    if decimals or "%" in style:
        return Formatted(number, len(decimals[1]) if decimals else 0, "%" in style)
    return number


def _date_or_time(days: float, style: str, epoch: datetime) -> Value:
    if "[" in style or days < _FIRST_YEAR:
        length = timedelta(milliseconds=round(days * 86_400_000))
        return (datetime.min + length).time() if "[" not in style and length.days == 0 else length
    moment = epoch + timedelta(seconds=round(days * 86_400))
    return moment if "h" in style or moment.time() != time() else moment.date()
