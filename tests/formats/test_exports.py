"""What planning systems put into their exports."""

import pytest

import paretoshop as ps

from support.tables import read_quietly, read_with_notes, routes, text_file


@pytest.mark.parametrize(
    ("title", "minutes"),
    [("Min/pc", 30), ("Hours per piece", 1800), ("sec/unit", 0.5), ("Hours", 180), ("Minutes", 3)],
)
def test_a_title_that_is_a_unit_gives_the_unit(tmp_path, title, minutes):
    text = f"Time unit,min\nJob,Qty,Step,Machine,{title}\nA,10,1,Saw,3\n"
    assert routes(read_quietly(text_file(tmp_path, text))) == {"A": [{"Saw": minutes}]}


@pytest.mark.parametrize("line", ["4 records", "(12 rows affected)", "Page 1 of 2", "*** End of report ***"])
def test_what_an_export_says_of_itself_is_skipped_with_a_note(tmp_path, line):
    text = f"Job,Step,Machine,Time\nA,1,Saw,3\n{line}\nA,2,Mill,4\n{line}\n"
    shop, notes = read_with_notes(text_file(tmp_path, text))
    assert routes(shop) == {"A": [{"Saw": 3}, {"Mill": 4}]}
    assert "remarks in row 3, 5" in notes


@pytest.mark.parametrize("due", ["ASAP", "week 12"])
def test_words_in_place_of_a_date_ask_for_a_date(tmp_path, due):
    with pytest.raises(ps.InputError, match=r"row 2, column E \(Due\): expected a date such as"):
        read_quietly(text_file(tmp_path, f"Job,Step,Machine,Time,Due\nA,1,Saw,3,{due}\n"))


def test_due_dates_that_are_all_at_midnight_need_a_word(tmp_path):
    def due(title):
        text = f"Start,2027-03-15 06:00\nJob,Step,Machine,Time (min),{title}\nA,1,Saw,3,2027-03-16 00:00:00\n"
        return read_quietly(text_file(tmp_path, text)).jobs[0].due

    assert (due("Due (start of day)"), due("Due (end of day)")) == (1080, 2520)
    with pytest.raises(ps.InputError, match="may stand for the whole day"):
        due("Due")
