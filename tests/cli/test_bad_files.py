"""Damaged and hostile shop and result files get one message, never a traceback."""

import copy
import json
import random

import pytest

import paretoshop as ps

from support.cli import paretoshop
from support.sampler import SAMPLER
from support.shops import DATA

SHOP, RESULT = DATA / "version-1/shop.json", DATA / "version-1/result.json"
FILES = {
    "is empty": b" \n",
    "not JSON": b'{"machines": [{"name": "M',
    "not a text file": bytes(range(256)),
    "nested too deeply": b"[" * 200_000,
    "appears twice": b'{"name": "a", "name": "b"}',
    "thousands of digits": b'{"horizon": ' + b"9" * 5000 + b"}",
    "expected": b"42",
}
ODD_VALUES = [
    *(None, True, 0, -1, 0.5, 1e-30, 1e-300, 999_999_999, 1e15, 1e300, 10**400, float("nan"), float("inf")),
    *(
        "",
        "x",
        "1/0",
        "1/3",
        "1/999983",
        "Lathe",
        "Shaft",
        "makespan",
        "\ud800",
        "\0",
        [],
        {},
        [[]],
        [0, 0],
        {"": {}},
    ),
    json.loads("[" * 600 + "]" * 600),
]


@pytest.mark.parametrize("cause", FILES)
def test_a_broken_file_gets_one_line_that_names_it(tmp_path, cause):
    (path := tmp_path / "broken.json").write_bytes(FILES[cause])
    for arguments in (["solve", path], ["check", path, RESULT], ["check", SHOP, path], ["pick", path]):
        status, out, err = paretoshop(*arguments)
        assert (status, out, err.count("\n")) == (2, "", 1) and cause in err and "broken.json" in err


@pytest.mark.parametrize("name", ["missing.json", "nanjin", ".", "x" * 5000, "a\0.json"])
def test_a_name_that_is_no_file(name):
    status, _, err = paretoshop("check", name, RESULT)
    assert (status, err.count("\n")) == (2, 1)


def test_a_huge_file_is_refused_unread(tmp_path):
    with open(tmp_path / "huge.json", "wb") as file:
        file.truncate(2**31)
    assert "limit of 1 GiB" in paretoshop("solve", tmp_path / "huge.json").err


def places(node):
    for key in node if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from places(node[key])


def damaged(path, seed, folder):
    rng, document = random.Random(seed), json.loads(path.read_text())
    spots = list(places(document))
    for node, key in rng.sample(spots, rng.choice([1, 1, 2])):
        donor, borrowed = rng.choice(spots)
        node[key] = rng.choice(ODD_VALUES) if rng.random() < 0.8 else copy.copy(donor[borrowed])
    try:
        text = json.dumps(document)
    except ValueError:  # a part now holds itself
        text = path.read_text()[: rng.randrange(2000)]
    (folder / "damaged.json").write_text(text)
    return folder / "damaged.json"


def accepts(attempt):
    try:
        attempt()
    except ps.InputError as error:
        assert 0 < len(str(error)) < 1000
        return False
    return True


@pytest.mark.filterwarnings("error", "ignore::paretoshop.InputWarning")
def test_fuzzed_shops_are_solved_or_refused(tmp_path, seeds=range(400)):
    def solve():
        result = ps.solve(path, "makespan,energy_cost,quality_loss", method=SAMPLER, evaluations=3)
        assert ps.check(path, result).ok
        assert ps.Shop(**json.loads(json.dumps(result.shop.to_dict()))) == result.shop

    accepted = 0
    for seed in seeds:
        path = damaged(SHOP, seed, tmp_path)
        accepted += accepts(solve)
    assert 0.05 < accepted / len(seeds) < 0.5


@pytest.mark.filterwarnings("error", "ignore::paretoshop.InputWarning")
def test_fuzzed_results_are_read_or_refused(tmp_path, seeds=range(300)):
    shop, accepted = ps.read(SHOP), 0
    for seed in seeds:
        path = damaged(RESULT, seed, tmp_path)
        accepts(lambda path=path: ps.check(shop, path))
        if accepts(lambda path=path: ps.read_result(path)):
            ps.read_result(path).save(tmp_path / "again.json")
            accepted += 1
    assert 0.05 < accepted / len(seeds) < 0.5
