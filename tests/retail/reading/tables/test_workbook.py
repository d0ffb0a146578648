import datetime
import io
import zipfile

import pytest

from assortment_gym.data import read_catalogue, read_log
from assortment_gym.retail.reading import size_limits

HEADER = ["product", "price", "cost"]


def edited(content, old, new):
    """Return the workbook with a piece of its first sheet's XML replaced."""
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(result, "w") as target:
        for name in source.namelist():
            part = source.read(name)
            if name.endswith("sheet1.xml"):
                assert old in part
                part = part.replace(old, new)
            target.writestr(name, part, zipfile.ZIP_DEFLATED)
    return result.getvalue()


def test_each_reader_finds_its_own_sheet_whatever_the_extension(save, workbook):
    path = save(
        workbook(
            Notes=[["Read me"]],
            Prices=[["Title"], [], HEADER, ["Crème brûlée", 4.5, 2], ["007", 3]],
            Sales=[["offered", "choice"], ["7|8", 8], [7]],
        )
    )
    catalogue = read_catalogue(path)
    assert catalogue.names == ("Crème brûlée", "007")
    assert (catalogue.prices, catalogue.costs) == ((4.5, 3), (2, 0))
    assert read_log(path).counts == {(0, 1): {1: 1}, (0,): {-1: 1}}


def test_hidden_sheet_is_passed_over(save, workbook):
    def hide(book):
        book["Old"].sheet_state = "hidden"

    content = workbook(hide, Old=[HEADER, ["Rye", 1]], New=[HEADER, ["Rye", 2]])
    assert read_catalogue(save(content)).prices == (2,)


def test_decimal_mark_applies_only_to_numbers_stored_as_text(save, workbook):
    path = save(workbook(Shop=[HEADER, ["Rye", "4,5 €", 1.125]]))
    for decimal in (None, ","):
        catalogue = read_catalogue(path, decimal=decimal)
        assert (catalogue.prices, catalogue.costs) == ((4.5,), (1.125,))


def test_number_shown_with_leading_zeros_keeps_them(save, workbook):
    def pad(book):
        book["Shop"]["A2"].number_format = "000"

    assert read_catalogue(save(workbook(pad, Shop=[HEADER, [7, 1]]))).names == ("007",)


@pytest.mark.parametrize(
    ("saved", "cost"),
    [(b'"C3"><f>B3/2</f><v>2</v>', 2), (b'"C3" t="str"><f>""</f><v></v>', 0)],
)
def test_formula_gives_its_saved_result(save, workbook, saved, cost):
    content = workbook(Shop=[HEADER, ["Bun", 1, 1], ["Rye", 4, "=B3/2"], ["Pie", 5, 3]])
    content = edited(content, b'"C3"><f>B3/2</f><v />', saved)
    assert read_catalogue(save(content)).costs == (1, cost, 3)


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("=B3/2", "the formula '=B3/2' has no saved result"),
        (datetime.date(2024, 5, 1), "'2024-05-01 00:00:00' is not a finite number"),
        (True, "'True' is not a finite number"),
    ],
)
def test_cell_without_a_number_is_refused(save, workbook, refusal, cell, expected):
    message = refusal(read_catalogue, save(workbook(Shop=[[], HEADER, ["Rye", 4, cell]])))
    assert f"sheet 'Shop', row 3, column cost: {expected}" in message


def test_rows_outside_the_declared_range_are_read(save, workbook):
    content = edited(workbook(Shop=[HEADER, ["Rye", 4]]), b'ref="A1:C2"', b'ref="A1:A1"')
    assert read_catalogue(save(content)).prices == (4,)


def test_damaged_workbook_is_refused(save, workbook, refusal):
    content = workbook(Shop=[HEADER, ["Rye", 4]])
    entity = b'<!DOCTYPE worksheet [<!ENTITY a "b">]><worksheet'
    for damaged in (
        content[:-100],
        edited(content, b"</sheetData>", b"<"),
        edited(content, b"<worksheet", entity),
    ):
        assert "is damaged" in refusal(read_catalogue, save(damaged))


def test_old_workbook_is_refused_as_such(save, refusal):
    assert "old .xls" in refusal(read_catalogue, save(b"\xd0\xcf\x11\xe0" + bytes(500)))


def test_workbook_that_unpacks_beyond_the_limit_is_refused(save, workbook, refusal, monkeypatch):
    monkeypatch.setattr(size_limits, "MAX_UNPACKED_BYTES", 100_000)
    content = edited(workbook(Shop=[HEADER]), b"<sheetData>", b"<sheetData>" + b" " * 5_000_000)
    assert "unpacks to more than 100,000 bytes" in refusal(read_catalogue, save(content))


def test_absurd_row_number_is_not_counted_up_to(save, workbook, refusal, monkeypatch):
    monkeypatch.setattr(size_limits, "MAX_SHEET_ROWS", 500)
    content = edited(workbook(Shop=[HEADER, ["Rye", 4]]), b'<row r="2"', b'<row r="999999999999"')
    assert "has over 500 rows" in refusal(read_catalogue, save(content))


def test_cost_merged_over_rows_is_refused_and_a_merged_remark_is_not(save, workbook, refusal):
    rows = [["product", "price", "cost", "remark"], ["Rye", 4, 1, "new"], ["Tart", 5, 1, "new"]]
    costs = workbook(lambda book: book.active.merge_cells("C2:C3"), Shop=rows)
    assert "row 3, column cost: the cell is merged" in refusal(read_catalogue, save(costs))
    remarks = workbook(lambda book: book.active.merge_cells("D2:D3"), Shop=rows)
    assert read_catalogue(save(remarks)).costs == (1, 1)


@pytest.mark.parametrize(
    "filling",
    [b"<row>" + b"<c/>" * 10**6 + b"</row>", (b"<row>" + b"<c/>" * 50 + b"</row>") * 20_000],
    ids=["in one row", "in many rows"],
)
def test_flood_of_empty_cells_is_refused_unread(save, workbook, refusal, monkeypatch, filling):
    content = edited(workbook(Shop=[HEADER]), b"</sheetData>", filling + b"</sheetData>")
    monkeypatch.delattr("openpyxl.load_workbook")
    assert "too many empty or repeated cells" in refusal(read_catalogue, save(content))


def test_table_of_plain_data_needs_no_spare_elements(save, workbook, monkeypatch):
    monkeypatch.setattr(size_limits, "SPARE_ELEMENTS", 0)
    content = workbook(Log=[["offered", "choice"], *[["a|b", "a"]] * 2000])
    assert read_log(save(content)).counts == {(0, 1): {0: 2000}}


def test_gaps_before_far_cells_count_towards_the_limit(save, workbook, refusal, monkeypatch):
    monkeypatch.setattr(size_limits, "MAX_CELLS", 100_000)
    far = b"".join(b'<row><c r="XFD%d"/></row>' % row for row in range(2, 20))
    content = edited(workbook(Shop=[HEADER]), b"</sheetData>", far + b"</sheetData>")
    assert "over 100,000 cells" in refusal(read_catalogue, save(content))
