"""A value that silently counts as 0 gets a note, from JSON and from tables."""

import pytest

import paretoshop as ps

from support.shops import small_shop
from support.tables import read_with_notes


@pytest.fixture(params=["shop.json", "shop.xlsx", "shop.csv"])
def notes_on(request, tmp_path):
    def notes(families, **machine):
        routes = {f"J{number}": [("Saw", 1, {"family": family})] for number, family in enumerate(families)}
        ps.write(small_shop(routes, machines={"Saw": machine}), path := tmp_path / request.param)
        return [note.removeprefix(f"{path}: ") for note in read_with_notes(path)[1].splitlines()]

    return notes


def test_a_family_misspelt_in_the_table(notes_on):
    assert notes_on(["Steel", "Brass"], changeovers={"Steel": {"Bras": 5}}) == [
        'no operation has the family "Bras", so its changeovers never apply. Did you mean "Brass"?'
    ]


def test_a_family_misspelt_on_one_operation(notes_on):
    assert notes_on(["Steel", "Brass", "Stel"], changeovers={"Steel": {"Brass": 5}}) == [
        'no changeover names the family "Stel", so it needs none. Did you mean "Steel"?'
    ]


def test_families_need_not_all_have_changeovers(notes_on):
    assert notes_on(["Alloy 1", "Alloy 2", "Alloy 3", "Wood"], changeovers={"Alloy 1": {"Alloy 2": 5}}) == []


def test_many_unused_families_are_counted(notes_on):
    notes = notes_on(["Steel"], changeovers={"Steel": {f"F{number}": 1 for number in range(9)}})
    assert len(notes) == 6 and "4 more" in notes[-1]


def test_a_speed_does_not_inherit_the_machines_power(notes_on):
    assert notes_on(["Steel"], power=5, speeds=[{"speed": 2, "power": 9}]) == []
    (note,) = notes_on(["Steel"], power=5, speeds=[{"speed": 2}])
    assert note.startswith('the machine "Saw" has speeds, so its own power is not used')
