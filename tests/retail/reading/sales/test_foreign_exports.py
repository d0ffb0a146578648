"""Headers, months and amounts as other programs and countries write them."""

from datetime import date
from pathlib import Path

import pytest

from assortment_gym.data import Catalogue, read_catalogue, read_sales
from assortment_gym.retail.reading.history import read_priced_sales

EXPORTS = Path(__file__).parents[1] / "exports"


def test_outlets_are_refused_until_one_is_chosen(refusal, units):
    path = EXPORTS / "outlet-id.csv"
    assert "2 stores: '3', '8'; choose one, as in --where sales_outlet_id=3" in refusal(
        read_sales, path
    )
    assert units(read_sales(path, where={"sales_outlet_id": 8})) == {"Rye": [23, 24, 25]}


@pytest.mark.parametrize("header", ["StoreKey", "POS Location Name", "store_nbr", "Loja", "shopid"])
def test_any_usual_name_for_a_store_is_one(save, refusal, header):
    path = save(f"date,{header},item,qty\n2025-03-01,1,Rye,2\n2025-03-01,2,Rye,3\n")
    assert "has 2 stores" in refusal(read_sales, path)


def test_forecasting_libraries_headers_need_no_option(units, save):
    expected = {"Rye": [12, 14, 14], "Bun": [33, 34, 35]}
    assert units(read_sales(EXPORTS / "units-named-y.csv")) == expected
    named = {"date": "ds", "product": "unique_id"}
    assert units(read_sales(EXPORTS / "units-named-y.csv", columns=named)) == expected
    assert units(read_sales(save("date,x,y\n2025-03-01,1,2\n"))) == {"x": [1], "y": [2]}


@pytest.mark.parametrize("product", ["unique_id", "receipt,item"])
def test_column_of_numbers_that_may_be_the_units_is_never_passed_over(save, refusal, product):
    cells = "7," * product.count(",") + "Rye"
    path = save(f"ds,{product},target\n2025-03-01,{cells},12.5\n2025-03-01,{cells},3\n")
    assert "'target' may hold the units" in refusal(read_sales, path)


def test_half_loaves_are_rounded_and_told(warned, units, save):
    sales, remarks = warned(read_sales, EXPORTS / "some-fractions.csv")
    assert units(sales) == {"Rye": [12, 12, 9, 14, 10], "Bun": [30, 28, 31, 27, 33]}
    assert "rows 3, 5: each day's total goes to the nearest whole unit, and a half" in remarks
    halves = "date,Rye,Bun\n" + "".join(f"2025-03-0{day},2.5,4\n" for day in (3, 4, 5))
    assert units(read_sales(save(halves)))["Rye"] == [3, 3, 3]


def test_half_loaves_that_all_sold_are_a_sell_out(save):
    rows = "2025-03-03,Rye,12.5,12.5\n2025-03-04,Rye,9,12.5\n2025-03-05,Rye,9,12\n"
    sales = read_sales(save("date,item,sold,stocked\n" + rows))
    assert sales.sold_out.ravel().tolist() == [True, False, False]


def test_products_without_a_fixed_price_are_left_out_in_one_warning(warned, refusal, save):
    catalogue, remarks = warned(read_catalogue, EXPORTS / "price-variable.csv")
    assert (catalogue.names, catalogue.left_out) == (("Rye", "Bun"), ("Cake to order", "Bag"))
    (remark,) = (line for line in remarks.splitlines() if "Bag" in line or "Cake" in line)
    assert remark.endswith("no fixed price: 'Cake to order' in row 3, 'Bag' in row 5")
    assert "every product has no" in refusal(read_catalogue, save("item,price\nRye,ask\nBun,\n"))


def test_german_export_needs_no_option():
    sales = read_sales(EXPORTS / "months-in-german.csv")
    assert sales.dates == (date(2025, 3, 3), date(2025, 3, 4), date(2025, 5, 5))
    assert sales.sold.ravel().tolist() == [12, 9, 11]


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("Date;Produit;Quantité", "mar. 1er avril 2025", "5 AOUT 2025"),
        ("Fecha;Artículo;Cantidad", "martes, 1 de abril de 2025", "05-ago-25"),
        ("Data;Prodotto;Quantita", "mar 1 apr 2025", "5 agosto 2025"),
        ("Datum;Artikel;Aantal", "di 1 apr. 2025", "5 augustus 2025"),
        ("Data;Produto;Quantidade", "terça-feira, 1 de abril de 2025", "5 ago. 2025"),
    ],
)
def test_headers_and_months_in_other_languages(save, header, first, second):
    sales = read_sales(save(f"{header}\n{first};Rye;12\n{second};Rye;9\n"))
    assert sales.dates == (date(2025, 4, 1), date(2025, 8, 5))
    assert sales.sold.ravel().tolist() == [12, 9]


def test_year_before_a_months_name_is_asked_for_and_then_read(refusal):
    path = EXPORTS / "year-first-months.csv"
    assert "--date-order ymd" in refusal(read_sales, path)
    assert read_sales(path, date_order="ymd").dates == tuple(date(2025, 3, n) for n in (1, 2, 3))


@pytest.mark.parametrize(
    ("text", "year"), [("01-Mar-70", 1970), ("01.03.69", 1969), ("1 Mar 24", 2024)]
)
def test_year_of_two_digits_is_never_in_the_future(save, text, year):
    assert read_sales(save(f"date,item,qty\n{text},Rye,1\n")).dates == (date(year, 3, 1),)


@pytest.mark.parametrize(
    ("header", "cells"),
    [("Unit Price", ["$3.00", "$4.00", "$2.00", "$0.00", ""]), ("Net Sales", [6, 12, 2, 0, "n/a"])],
)
def test_latest_price_is_the_mean_of_the_last_day_that_has_one(save, header, cells):
    rows = zip([1, 2, 2, 3, 3], [2, 3, 1, 1, 1], cells, strict=True)
    text = "".join(f"2025-03-0{day} 10:00,Rye,{sold},{cell}\n" for day, sold, cell in rows)
    sales = read_priced_sales(save(f"date,item,qty,{header}\n{text}"))
    catalogue = Catalogue.from_sales(sales, 0.4)
    assert (*catalogue.prices, *catalogue.costs) == pytest.approx([3.5, 1.4])


def test_prices_beside_dates_across(save):
    sales = read_priced_sales(save("item,price,2025-03-01,2025-03-02\nRye,3,1,2\nBun,1.5,4,0\n"))
    assert Catalogue.from_sales(sales, 0.5).prices == (3, 1.5)
