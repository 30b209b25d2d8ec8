"""The words and numbers in which any table reports progress."""

from fractions import Fraction

import pytest

import paretoshop as ps
from paretoshop.instances.formats.tables import find_table, load_sheets
from paretoshop.instances.formats.tables.progress import TITLES, share_done, status_of

from support.tables import text_file


@pytest.mark.parametrize(
    ("text", "status"),
    [
        ("Work In Progress", "running"),
        ("PCNF REL", "running"),
        ("CNF PRT REL", "done"),
        ("not completed", "open"),
        ("Stopped", "on hold"),
        ("Setup complete", None),
        ("NOT CNF", None),
    ],
)
def test_status_words(text, status):
    assert status_of(text) == status


def shares(folder, titles, *rows):
    [sheet] = load_sheets(text_file(folder, "\n".join([titles, *rows, ""])))
    return [share_done(row, Fraction(200)) for row in find_table(sheet, TITLES).rows]


@pytest.mark.parametrize(
    ("titles", "cells"),
    [
        ("Done (pcs)", "50"),
        ("Done", "25%"),
        ("Progress", "0.25"),
        ("Progress", "25"),
        ("% complete", "25"),
        ("Completed Qty,Process Loss Qty", "40,10"),
    ],
)
def test_a_quarter_is_done(tmp_path, titles, cells):
    assert shares(tmp_path, titles, cells) == [Fraction(1, 4)]


def test_a_bare_number_under_done_is_a_question(tmp_path):
    assert shares(tmp_path, "Done", "yes", "no", "0") == [1, None, None]
    with pytest.raises(ps.InputError, match="could be pieces, per cent or a yes"):
        shares(tmp_path, "Done", "50")
