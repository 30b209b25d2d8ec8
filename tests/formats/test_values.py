from fractions import Fraction

import pytest

import paretoshop as ps
from paretoshop.instances.formats.tables import read_values

from support.tables import text_file, workbook


def test_values_keep_their_printed_precision(tmp_path):
    text = "Table 6\nNo.;Cmax;Total workload\n1;94,00;77\n\n2;1,5e2;8,125\n"
    with pytest.warns(ps.InputWarning, match='ignored the column "No."'):
        table = read_values(text_file(tmp_path, text))
    assert table.objectives == ("makespan", "total_workload")
    assert table.values == [(94, 77), (150, 8.125)]
    assert table.tolerances == [(Fraction(1, 200), 0), (5, Fraction(1, 2000))]
    assert table.rows == [3, 5]


def test_a_workbooks_number_format_counts_as_printed(tmp_path):
    def two_places(book):
        book["Front"]["A2"].number_format = "0.00"

    path = workbook(tmp_path, two_places, Notes="read me", Front=[["makespan", "energy"], [94, 97.7]])
    assert read_values(path).decimals == [(2, 1)]


def test_units_are_converted_to_the_shops(tmp_path):
    table = read_values(text_file(tmp_path, "Makespan (h),Energy (Wh)\n1.5,2500\n"), ps.case("nanjing"))
    assert (table.values, table.tolerances) == ([(90, 2.5)], [(3, 0)])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("f1,f2\n1,2\n", "no header names an objective"),
        ("makespan,energy\n", "no values follow"),
        ("makespan,energy\n1,\n", r"row 2, column B \(energy\): a number is missing"),
        ("makespan,energy\n1,nan\n", "expected a number"),
        ("makespan,Cmax\n1,2\n", "could both be the makespan"),
    ],
)
def test_faults(tmp_path, text, message):
    with pytest.raises(ps.InputError, match=message):
        read_values(text_file(tmp_path, text))
