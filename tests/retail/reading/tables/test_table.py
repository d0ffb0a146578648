"""The layout of text tables, and files that are no tables at all."""

import os

import pytest

from assortment_gym.data import read_catalogue, read_log
from assortment_gym.retail.reading import size_limits

CLEAN = "product,price,cost\nCrème brûlée,4.5,2\n007,3,1.25\n"

LAYOUTS = {
    "clean": CLEAN,
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "no final line end": CLEAN.rstrip(),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "declared separator": "sep=^\n" + CLEAN.replace(",", "^"),
    "title": '"Spring" prices; draft, 2\n\n' + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,\n  \n"),
    "spaces": CLEAN.replace(",", " , "),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "padding": CLEAN.replace("007", "\u200b007\0\0") + "\x1a",
    "code fence": f"```csv\n{CLEAN}```\n",
    "decorated header": CLEAN.replace("product,price,cost", " PRODUCT ,Price (€),Cost_EUR"),
    "other columns": 'cost,"a\nnote",price,product\n2,"x, y",4.5,Crème brûlée\n1.25,,3,"007"\n',
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layout_does_not_change_the_result(save, layout):
    catalogue = read_catalogue(save(LAYOUTS[layout]))
    assert catalogue.names == ("Crème brûlée", "007")
    assert (catalogue.prices, catalogue.costs) == ((4.5, 3), (2, 1.25))


def test_rows_are_numbered_as_in_an_editor(save, refusal):
    path = save('Title\n\nproduct,price,note\nRye,1,"two\nlines"\n\nBun,2x,\n')
    assert refusal(read_catalogue, path).startswith(f"{path}, row 7, column price: '2x'")


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("", "is empty"),
        ("product,price\n\n", "row 1: there is nothing below this header"),
        ("Title\nproduct;amount\nRye;1\n", "row 2: no column is named price in 'product, amount'"),
        ("product,price,Price\nRye,1,2\n", "row 1: columns 2 and 3 are both named price"),
        ("product,price\nRye,4,50\n", "row 2, column 3: '50' lies beyond"),
        ("product,price,\nRye,4,50,\n", "row 2, column 3: '50' lies beyond"),
        ('product,price,note\nRye,1,"open\nBun,2,\n', "row 2: a quote is misplaced"),
        (bytes(range(256)), "no column is named product or price"),
        ("x" * 1_000_001, "row 1: is longer than 1,000,000 characters"),
    ],
    ids=lambda value: repr(value[:30]),
)
def test_broken_table_is_refused_with_its_cause(save, refusal, content, expected):
    assert expected in refusal(read_catalogue, save(content))


@pytest.mark.parametrize("header", ["costs", "Landed cost", "cots", "capacities", "attractiveness"])
def test_near_miss_of_an_optional_column_is_refused(save, refusal, header):
    message = refusal(read_catalogue, save(f"product,price,{header}\nRye,3,1\n"))
    assert f"row 1: column 3 is named '{header}', which is close to" in message


def test_similar_column_is_ignored_beside_the_real_one(save):
    assert read_catalogue(save("product,price,cost centre,cost\nRye,3,77,1\n")).costs == (1,)


def test_message_escapes_and_shortens_the_value(save, refusal):
    message = refusal(read_catalogue, save(f"product,price\nRye,\x1b[2J{'9' * 5000}\n"))
    assert r"'\x1b[2J999" in message
    assert "9" * 100 not in message


@pytest.mark.parametrize(
    ("name", "expected"),
    [("gone.csv", "cannot be read"), (".", "is a folder"), ("a\0b", "not a possible file name")],
)
def test_path_that_is_no_file_is_refused(tmp_path, refusal, name, expected):
    assert expected in refusal(read_log, tmp_path / name)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_pipe_is_refused_without_waiting_for_it(tmp_path, refusal):
    os.mkfifo(tmp_path / "pipe")
    assert "is a pipe" in refusal(read_log, tmp_path / "pipe")


def test_file_over_the_size_limit_is_refused(save, refusal, monkeypatch):
    monkeypatch.setattr(size_limits, "MAX_FILE_BYTES", 20)
    assert "over the limit of 20" in refusal(read_catalogue, save(CLEAN))
