"""Whatever a file holds, reading it gives a shop or an InputError."""

import io
import random
import re
import zipfile

import pytest

import paretoshop as ps

from support.shops import DATA
from support.tables import read_quietly, routes, workbook

SUFFIXES = [".json", ".fjs", ".jsp", ".txt", ".csv", ".tsv", ".xlsx"]
JUNK = [
    *(
        "",
        "0",
        "-1",
        "1e999",
        "9" * 5000,
        "nan",
        "1/0",
        "²",
        "٣",
        "1,234",
        "1.2.3",
        '"',
        ",",
        ";",
        "\n",
        "-",
        "all",
    ),
    *(
        "24:00",
        "99:99",
        "0001-01-01",
        "9999-12-31 24:00",
        "03/04/2027",
        "2027-03-16",
        "5 h",
        "5%",
        "[Shifts]",
    ),
    *(
        "Total",
        "From",
        "To",
        "Time",
        "Period",
        "Days",
        "Date",
        "Machine",
        "Part",
        "Job",
        "none",
        "(h)",
        "{",
        "[]",
    ),
]
ROUTING = "Job|Step|Machine|Time\nA|1|M|5"


def outcome(path):
    try:
        read_quietly(path)
    except ps.InputError as error:
        assert str(error).startswith(str(path))
        return "refused"
    return "read"


def mutated(text, rng):
    pieces = re.split(r"([,\n ]|<[^>]*>)", text)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(pieces))
        pieces[at : at + rng.choice([1, 1, 1, 9])] = [rng.choice([rng.choice(JUNK), rng.choice(pieces)])]
    return "".join(pieces)


def repacked(path, member, change):
    packed = io.BytesIO()
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name).decode()) if name == member else old.read(name))
    return packed.getvalue()


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize(
    "content", [b"", b" \n", b",,\n,,\n", b"PK\x03\x04", b"\xd0\xcf\x11\xe0x", bytes(range(256))]
)
def test_empty_and_binary_files(tmp_path, suffix, content):
    (tmp_path / f"a{suffix}").write_bytes(content)
    assert outcome(tmp_path / f"a{suffix}") == "refused"


def text_samples(folder):
    everything = ps.read(ps.template(folder / "template.xlsx"))
    counted = ps.generate(jobs=2, machines=2, operations=2, features="all")
    job_shop = ps.generate("flow", jobs=3, stages=2, machines=1)
    shops = {"a.csv": everything, "b.csv": counted, "c.json": counted, "d.fjs": counted}
    for name, shop in {**shops, "e.jsp": job_shop, "f.txt": job_shop}.items():
        ps.write(shop, folder / name, lossy=True)
        yield folder / name, (folder / name).read_text()
    yield folder / "g.csv", "".join((DATA / "tables/matrix.csv").read_text().splitlines(keepends=True)[:6])


@pytest.mark.filterwarnings("ignore::paretoshop.InputWarning")
def test_mutated_text_files(tmp_path, rounds=100):
    rng, seen = random.Random(1), set()
    for path, text in text_samples(tmp_path):
        for _ in range(rounds):
            path.write_text(mutated(text, rng), encoding="utf-8")
            seen.add(outcome(path))
    assert seen == {"read", "refused"}


def test_mutated_workbooks(tmp_path, rounds=80):
    rng, path, sample, seen = random.Random(1), tmp_path / "a.xlsx", DATA / "tables/orders.xlsx", set()
    members = zipfile.ZipFile(sample).namelist()
    for _ in range(rounds):
        path.write_bytes(repacked(sample, rng.choice(members), lambda xml: mutated(xml, rng)))
        seen.add(outcome(path))
    assert seen == {"read", "refused"}


def test_a_truncated_workbook(tmp_path):
    (tmp_path / "a.xlsx").write_bytes((DATA / "tables/orders.xlsx").read_bytes()[:3000])
    with pytest.raises(ps.InputError, match="damaged"):
        ps.read(tmp_path / "a.xlsx")


def test_a_zip_bomb_is_refused_unopened(tmp_path):
    path = workbook(tmp_path, Plan=ROUTING)
    path.write_bytes(repacked(path, "xl/worksheets/sheet1.xml", lambda xml: xml + " " * 20_000_000))
    with pytest.raises(ps.InputError, match="unpacks to 19 MiB"):
        ps.read(path)


def test_expanding_entities_are_refused(tmp_path):
    entities = "".join(f'<!ENTITY e{level + 1} "{f"&e{level};" * 10}">' for level in range(9))
    path = workbook(tmp_path, Plan=ROUTING)
    bomb = f'<!DOCTYPE x [<!ENTITY e0 "ha">{entities}]><x>&e9;</x>'
    path.write_bytes(repacked(path, "xl/worksheets/sheet1.xml", lambda _: bomb))
    assert outcome(path) == "refused"


def test_a_vast_sparse_sheet_is_read(tmp_path):
    def far_corner(book):
        book["Plan"]["XFD1048576"] = "last edited in March"

    path = workbook(tmp_path, far_corner, Plan=ROUTING)
    merged = '</sheetData><mergeCells><mergeCell ref="F1:XFC1048576"/></mergeCells>'
    path.write_bytes(
        repacked(path, "xl/worksheets/sheet1.xml", lambda xml: xml.replace("</sheetData>", merged))
    )
    assert routes(read_quietly(path)) == {"A": [{"M": 5}]}


def test_few_rows_that_stand_for_a_vast_shop_are_refused(tmp_path):
    orders = "".join(f"{number},Pin,1\n" for number in range(2000))
    steps = "".join(f"Pin,{number},M,1\n" for number in range(2000))
    path = tmp_path / "a.csv"
    path.write_text(f"Part,Step,Machine,Time per piece\n{steps}[Orders]\nOrder,Part,Quantity\n{orders}")
    with pytest.raises(ps.InputError, match="limit"):
        ps.read(path)
