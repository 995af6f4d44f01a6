import csv
import io

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from api.exporting.sheet import Sheet
from api.exporting.writers import as_csv
from api.importing.parsing.cells import tidy


def written(row, decimal_mark):
    return as_csv(Sheet("orders", ["a", "b"], lambda: [row]), decimal_mark).decode()


def cells(text, separator):
    return [cell for row in csv.reader(io.StringIO(text, newline=""), delimiter=separator) for cell in row]


@settings(max_examples=300)
@given(st.lists(st.text('a=+-@;, "\t\r\n', max_size=6), min_size=2, max_size=2))
@example(["a;=1+1", "a,=1+1"])
@example(["a", "a\n=1+1"])
@example(["a", 'a;"=1+1"'])
def test_no_cell_is_a_formula_whichever_separator_the_spreadsheet_expects(row):
    for decimal_mark in ".,":
        for separator in ",;\t":
            for cell in cells(written(row, decimal_mark), separator):
                assert not cell.lstrip(" ").startswith(("=", "+", "-", "@"))


@pytest.mark.parametrize(("decimal_mark", "separator"), [(".", ","), (",", ";")])
@pytest.mark.parametrize("text", ["a;=1+1", "Bolt, -5 mm", "=a;+b,@c", "Rock;'n roll"])
def test_import_takes_the_guard_off_again(text, decimal_mark, separator):
    assert tidy(cells(written([text, "x"], decimal_mark), separator)[2]) == text
