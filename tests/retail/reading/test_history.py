"""Options and warnings that all readers share, and several files under one set of options."""

import pandas as pd
import pytest

from assortment_gym.data import Sales, SalesLog, read_catalogue, read_log
from assortment_gym.retail.reading.history import read_history, read_shop_files


@pytest.fixture
def files(save):
    catalogue = save("product,price,EK,group\nRye,4,1,bread\nTea,2,1,drink\n", "catalogue.csv")
    sales = save("date,Ware,qty,store\n2025-03-01,Rye,2,A\n2025-03-01,Rye,5,B\n", "sales.csv")
    return catalogue, sales


def test_columns_tell_a_log_from_sales(save):
    assert isinstance(read_history(save("date,offered,choice\n2025-03-01,a|b,a\n")), SalesLog)
    assert isinstance(read_history(save("date,a,b\n2025-03-01,1,2\n")), Sales)
    renamed = {"offered": "Regal", "choice": "Kauf"}
    assert isinstance(read_history(save("Regal,Kauf\na|b,a\n"), columns=renamed), SalesLog)


def test_each_option_goes_to_the_file_that_has_its_header(files, units):
    catalogue, sales = read_shop_files(
        files[0],
        sales=files[1],
        columns={"cost": "EK", "product": "ware"},
        where={"store": "B", "group": "Bread"},
    )
    assert (catalogue.names, catalogue.costs, units(sales)) == (("Rye",), (1,), {"Rye": [5]})
    assert read_shop_files(catalogue, sales=sales) == (catalogue, sales)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"columns": {"cost": "VK"}}, "--column cost=VK names no column"),
        ({"columns": {"colour": "EK"}}, "'colour' is not a role"),
        ({"where": {"town": "A"}}, "--where town=A names no column"),
        ({"where": {"group": "cake"}}, "give --where one of 'bread', 'drink'"),
        ({"where": {"group": "bread", "product": "Tea"}}, "no row meets every --where"),
    ],
)
def test_option_that_fits_no_file_is_refused(files, refusal, options, expected):
    assert expected in refusal(read_shop_files, files[0], sales=files[1], **options)


def test_frames_are_read_like_files():
    frame = pd.DataFrame({"product": [101, 102], "price": [1.125, 2], "cost": [None, 0.5]})
    catalogue = read_catalogue(frame.set_index("product"), decimal=",")
    assert (catalogue.prices, catalogue.costs) == ((1.125, 2), (0, 0.5))
    log = read_log(pd.DataFrame({"offered": [[102, 101], "101"], "choice": [102, None]}))
    assert log.counts == {(0, 1): {0: 1}, (1,): {-1: 1}}
    assert catalogue.positions_in(log) == [1, 0]


def test_all_bad_rows_come_in_one_bounded_message(save, refusal):
    path = save("product,price\na,1x\nb,-1\n,2\nc,1,5\nd,2k\ne,1\n")
    message = refusal(read_catalogue, path)
    assert [f"row {n}," in message for n in range(2, 8)] == [True] * 5 + [False]
    message = refusal(read_log, save("offered,choice\n" + "a,b\n" * 5000))
    assert "likewise rows 12, 13," in message
    assert len(message) < 2000


def test_second_sheet_of_the_same_kind_is_told(save, workbook, warned):
    rows = [["date", "Rye"], ["2025-03-01", 2]]
    assert "'April'" in warned(read_history, save(workbook(March=rows, April=rows)))[1]


def test_data_under_no_header_is_told_as_unused(save, warned):
    assert "column 3" in warned(read_history, save("date,Rye,,Bun\n2025-03-01,1,2,3\n"))[1]
    assert warned(read_history, save(",date,Rye,\n0,2025-03-01,1,\n"))[1] == ""


def test_role_takes_a_header_for_each_file_and_none_to_spare(files, save):
    catalogue = save("Sorte,price,cost\nRye,4,1\n", "other.csv")
    options = {"sales": files[1], "where": {"store": "B"}}
    _, sales = read_shop_files(catalogue, columns={"product": ["Sorte", "Ware"]}, **options)
    assert sales.names == ("Rye",)
    with pytest.raises(ValueError, match="product=store would not be used"):
        read_shop_files(catalogue, columns={"product": ["Sorte", "Ware", "store"]}, **options)
