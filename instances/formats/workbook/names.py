"""The names of jobs, machines and families, which people spell in varying case and spacing."""

import re
from collections.abc import Iterable, Iterator

from paretoshop.instances.errors import suggestion
from paretoshop.instances.formats.tables import Cell, Row
from paretoshop.instances.formats.tables.words import folded
from paretoshop.instances.shop import MOST_MACHINES

LIST_MARKS = re.compile(r"[,;|\n]|\sor\s")
_EVERY_MACHINE = {"all", "all machines", "every machine", "*"}


def skeleton(name: str) -> str:
    """What "Lathe 1", "Lathe-1" and "Lathe1." share, but M1-1 and M11 do not."""
    return re.sub(r"(?<!\d)[ ._-]|[ ._-](?!\d)", "", folded(name))


def items_of(text: str) -> list[str]:
    return list(filter(None, map(str.strip, LIST_MARKS.split(text))))


def is_every_machine(cell: Cell) -> bool:
    return cell.blank or folded(cell.text) in _EVERY_MACHINE


def bracketed(text: str) -> list[str] | None:
    """The items of a list as Python or NumPy prints it: ['M1', 'M3'] or [1 2]."""
    if text[:1] + text[-1:] not in ("[]", "()", "{}"):
        return None
    if quoted := re.findall(r"""(['"])(.+?)\1""", text):
        return [item for _, item in quoted]
    items = [item.strip() for item in re.split(r"[,;]", text[1:-1]) if item.strip()]
    if len(items) == 1 and all(word[-1].isdigit() for word in items[0].split()):
        return items[0].split()
    return items or None


class Names:
    """Until it is `closed`, a name that is new joins the list. After that it is an error."""

    def __init__(self, kind: str, known: Iterable[str | None] = ()) -> None:
        self.kind, self.closed = kind, False
        self._exact = dict.fromkeys(filter(None, known))
        self._folded = {folded(name): name for name in reversed(self._exact)}
        self._twins: dict[str, str] = {}

    def __iter__(self) -> Iterator[str]:
        return iter(self._exact)

    def find(self, name: str) -> str | None:
        return name if name in self._exact else self._folded.get(folded(name))

    def declare(self, cell: Cell, name: str | None = None) -> str:
        """A name in the list that defines them."""
        name = cell.text if name is None else name
        if name in self._exact:
            raise cell.error(f'the {self.kind} "{name}" appears twice. Give each a name of its own')
        return self._add(name, cell)

    def of(self, cell: Cell, name: str | None = None) -> str:
        """The known spelling of the cell's name, or of one of the names in it."""
        name = cell.text if name is None else name
        if known := self.find(name):
            return known
        if self.closed and name:
            raise cell.error(f'no {self.kind} "{name:.80}".{suggestion(name, self)}')
        twin = self._twins.setdefault(skeleton(name), name)
        if name and twin != name:
            raise cell.error(
                f'"{name}" and "{twin}" may be one {self.kind}. Spell them alike, or more differently'
            )
        return self._add(name, cell)

    def _add(self, name: str, cell: Cell) -> str:
        if not name:
            raise cell.error(f"the {self.kind} is missing")
        self._exact[name] = None
        self._folded.setdefault(folded(name), name)
        return name


class MachineNames(Names):
    def __init__(self, known: Iterable[str]) -> None:
        super().__init__("machine", known)
        self.groups: dict[str, list[str]] = {}
        """Names that stand for several machines: a work centre with a count, or a group."""
        self.in_brackets = False
        self._read: dict[tuple[str, bool], list[str]] = {}

    def __iter__(self) -> Iterator[str]:
        return (name for name in self._exact if name not in self.groups)

    def members(self, name: str) -> list[str]:
        return self.groups.get(name, [name])

    def several(self, cell: Cell) -> list[str]:
        """The machines that one cell lists."""
        if (key := (cell.text, self.closed)) not in self._read:
            self._read[key] = list(dict.fromkeys(m for name in self._named(cell) for m in self.members(name)))
        return self._read[key]

    def _named(self, cell: Cell) -> list[str]:
        if cell.void and not self.find(cell.text):
            raise cell.error("the machine is missing")
        if self.closed and (known := self.find(cell.text)):
            return [known]
        if self.closed and folded(cell.text) in _EVERY_MACHINE:
            return list(self)
        if isinstance(cell.value, float) and not cell.value.is_integer():
            raise cell.error(f"{cell.text} may be a list that became a number. Separate machines with ;")
        if self.in_brackets and (items := bracketed(cell.text)):
            return [self.of(cell, name) for name in items]
        listed = items_of(cell.text) or [cell.text]
        return [self.of(cell, name) for part in listed for name in self._split(part, cell)]

    def about(self, row: Row) -> list[str]:
        """The machines that a row is about: all of them, where none is named."""
        return list(self) if row["machine"].blank else self.several(row["machine"])

    def _split(self, text: str, cell: Cell) -> list[str]:
        """A slash or a space separates only known machines, or such as differ just in their numbers."""
        if self.find(text):
            return [text]
        slashed = [part.strip() for part in text.split("/")]
        for parts in (slashed, text.split()):
            if all(map(self.find, parts)):
                return parts
        kinds = {re.sub(r"\d+", "0", folded(part)) for part in slashed}
        if len(slashed) > len(kinds) == 1 and kinds != {"0"} and all(slashed):
            return slashed
        if not self.closed and re.search(r"[/&+]| and ", text):
            cell.note(
                f'"{text:.60}" is read as one machine. For a choice of several, put commas between them'
            )
        return [text]

    def _add(self, name: str, cell: Cell) -> str:
        if len(self._exact) >= MOST_MACHINES:
            raise cell.error(f"the limit is {MOST_MACHINES:,} machines")
        return super()._add(name, cell)
