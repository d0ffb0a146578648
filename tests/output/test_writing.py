import csv
import io

import openpyxl
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from assortment_gym.output.writing import write_csv, write_workbook


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("written")


@settings(max_examples=150, derandomize=True, deadline=None)
@given(name=st.text('a=+-@;,|"\t\r\n \xa0', max_size=6))
@example(name="a;=1+1")
@example(name='a;"=1+1')
def test_no_separator_makes_a_formula_of_a_name(folder, name):
    write_csv(folder / "order.csv", [name, "b", name], [[name, 1.5, name]])
    text = (folder / "order.csv").read_bytes().decode("utf-8-sig")
    for separator in ",;\t|":
        rows = list(csv.reader(io.StringIO(text, newline=""), delimiter=separator))
        assert not any(cell.lstrip(" ").startswith(tuple("=+-@")) for row in rows for cell in row)
        if separator == ",":
            assert [cell.replace("'", "") for cell in rows[1]] == [name, "1.5", name]


def test_numbers_and_plain_names_are_written_as_they_are(folder):
    write_csv(folder / "order.csv", ["a", "b", "c"], [["Rye - large", -2, None], ["a;b", 0.5, 1]])
    assert (folder / "order.csv").read_text() == 'a,b,c\nRye - large,-2,\n"a;b",0.5,1\n'


@pytest.mark.parametrize("letter", ["\uffff", "\ufffe", "\x00", "\x1b", "\ud800"], ids=ascii)
def test_workbook_opens_whatever_a_name_holds(folder, letter):
    write_workbook(folder / "order.xlsx", ["product"], [[f"Rye{letter}"]])
    sheet = openpyxl.load_workbook(folder / "order.xlsx").active
    assert sheet["A2"].value == f"Rye{ascii(letter)[1:-1]}"
