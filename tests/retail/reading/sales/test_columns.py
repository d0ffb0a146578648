"""Columns that could be taken for products, units or prices, and files that lack one."""

import numpy as np
import pandas as pd
import pytest

from assortment_gym.data import read_sales
from assortment_gym.retail.reading.history import read_history, read_priced_sales, read_shop_files


def across(**columns):
    return pd.DataFrame({"date": pd.date_range("2025-03-03", periods=12), **columns})


TEA, JAM, FLAG = np.arange(12) + 5, np.arange(12) % 5 + 9, np.arange(12) % 2


def test_promotion_flags_are_no_products(exports, warned):
    sales, remarks = warned(read_sales, exports / "promo-flags.csv")
    assert sales.names == ("Tea", "Jam", "Oats")
    assert sales.sold.mean(axis=0) == pytest.approx([12.6, 7.9, 22.0], abs=0.06)
    assert "'PROMO_Tea', 'PROMO_Jam', 'PROMO_Oats': they look like yes/no" in remarks


@pytest.mark.parametrize(
    ("counted", "other", "values"),
    [
        ("{}", "{} promo", FLAG),
        ("{}", "xyz_{}", FLAG),
        ("VOL_{}", "AKT_{}", FLAG),
        ("{}", "{}Price", FLAG + 2.5),
        ("{} qty", "{} sales", TEA * 3),
        ("Menge {}", "Fläche {}", TEA),
    ],
)
def test_figures_about_a_product_are_not_one(warned, counted, other, values):
    columns = {counted.format("Tea"): TEA, counted.format("Jam"): JAM}
    columns |= {other.format(name): values for name in ("Tea", "Jam")}
    sales, remarks = warned(read_sales, across(**columns))
    assert sales.sold.T.tolist() == [TEA.tolist(), JAM.tolist()]
    assert repr(other.format("Jam")) in remarks


@pytest.mark.parametrize(
    "columns",
    [
        {"Tea": TEA, "Coffee": JAM, "Iced Tea": FLAG * 2, "Iced Coffee": FLAG},
        {"Tea": TEA, "Jam": JAM, "Green Tea": FLAG, "Holiday cake": FLAG},
        {"Small Tea": TEA, "Small Jam": JAM, "Large Tea": JAM, "Large Jam": TEA},
        {"Fish pieces": TEA, "Fish soup": JAM},
    ],
)
def test_products_with_related_names_are_all_kept(columns):
    assert read_sales(across(**columns)).names == tuple(columns)


def test_flag_about_the_day_is_no_product():
    assert read_sales(across(Tea=TEA, is_rainy=FLAG, Aktion=FLAG)).names == ("Tea",)


def test_running_number_is_never_the_units(exports, units):
    path = exports / "id-as-units.csv"
    counts = pd.read_csv(path).groupby("product").size().to_dict()
    assert {name: sum(days) for name, days in units(read_sales(path)).items()} == counts


@pytest.mark.parametrize(
    "numbers",
    [
        np.arange(36) + 1,
        [f"50,{n}" for n in range(101, 137)],
        np.arange(36) // 3 + 200,
        np.arange(36) * 7 % 36,
        np.arange(36) ** 3 + 10**6,
    ],
)
def test_numbers_of_sales_are_known_under_any_header(refusal, numbers):
    days = pd.date_range("2025-03-03", periods=6).repeat(6)
    lines = pd.DataFrame({"Bon": numbers, "date": days, "item": ["Rye", "Bun"] * 18})
    assert read_sales(lines).sold.tolist() == [[3, 3]] * 6
    assert "--column sold=Kolik" in refusal(read_sales, lines.assign(Kolik=np.arange(36) % 4 + 1))


def test_code_of_a_receipt_is_never_advised_as_the_product(exports, refusal):
    path = exports / "id-as-product.csv"
    assert "--column product=Bake" in refusal(read_sales, path)
    assert "--column sold=Portions" in refusal(read_sales, path, columns={"product": "Bake"})
    assert "product=Docket" not in refusal(read_sales, pd.read_csv(path).drop(columns="Bake"))


@pytest.mark.parametrize("reader", [read_sales, read_history])
def test_file_without_a_header_is_told_so(exports, refusal, save, reader):
    message = refusal(reader, exports / "no-header.csv")
    assert "row 1 looks like sales, so the file has no header" in message
    assert "'date,product,sold,price'" in message
    titled = save("Export\nRye;13.03.2025;4\nBun;13.03.2025;2\n")
    assert "'product;date;sold'" in refusal(reader, titled)
    assert "no column is named" in refusal(reader, save("Kdy;Co;Kolik\n13.03.2025;Rye;4\n"))


def test_file_about_one_product_needs_no_column_for_it(exports, save):
    assert read_sales(exports / "one-product.csv").sold.mean() == pytest.approx(19.31, abs=0.005)
    path = exports / "one-product-stock-price.csv"
    sales, rows = read_priced_sales(path), pd.read_csv(path)
    assert sales.sold.ravel().tolist() == rows.sales.tolist()
    assert sales.sold_out.ravel().tolist() == (rows.sales == rows.stock).tolist()
    assert sales.prices == pytest.approx(3.2)
    assert read_shop_files(save("product,price\nRye,3\n"), sales=path)[1].names == ("Rye",)


def test_rows_that_may_be_several_products_are_not_one(exports, save, refusal):
    at_several_prices = pd.read_csv(exports / "last-day-cut-short.csv").drop(columns="product")
    assert "named product" in refusal(read_sales, at_several_prices)
    assert "named product" in refusal(read_sales, save("date,qty\n2025-03-03,1\n2025-03-03,2\n"))
    path = save("date,Wetter,qty\n2025-03-03,nass,1\n2025-03-04,kalt,2\n")
    assert "--column product= if there is only one" in refusal(read_sales, path)
    assert read_sales(path, columns={"product": ""}).sold.tolist() == [[1], [2]]


def test_product_price_is_the_price(exports):
    sales = read_priced_sales(exports / "product-price-header.csv")
    assert sales.prices[-1] == pytest.approx([2.5, 3, 4.5])


@pytest.mark.parametrize(
    ("header", "is_price"),
    [
        ("Price incl. VAT", True),
        ("Prix du produit", True),
        ("Stückpreis", True),
        ("Cost price", False),
        ("Line price", False),
        ("Einkaufspreis", False),
    ],
)
def test_price_is_known_among_words_that_leave_it_a_price(save, header, is_price):
    sales = read_priced_sales(save(f"date,item,qty,{header}\n2025-03-03,Rye,2,3\n"))
    assert (sales.prices is not None) == is_price


def test_weights_are_rounded_by_the_day(exports, warned, units):
    path = exports / "kilograms.csv"
    sales, remarks = warned(read_sales, path)
    rows = pd.read_csv(path)
    rounded = np.floor(rows.quantity + 0.5).groupby(rows["product"]).agg(list)
    assert units(sales) == rounded.to_dict()
    assert "rounded" in remarks


def test_fractions_are_weights_only_if_something_says_so(exports, refusal):
    rows = pd.read_csv(exports / "kilograms.csv")
    expected, bare = read_sales(rows).sold.tolist(), rows.drop(columns="unit")
    message = refusal(read_sales, bare)
    assert "--column sold=quantity if these are weights" in message
    assert len(message) < 300
    assert read_sales(bare, columns={"sold": "quantity"}).sold.tolist() == expected
    assert read_sales(bare.rename(columns={"quantity": "Menge (kg)"})).sold.tolist() == expected
    money = bare.rename(columns={"quantity": "revenue"})
    assert "may be money" in refusal(read_sales, money, columns={"sold": "revenue"})


def test_prices_settle_the_decimal_mark_of_the_units(exports, save, refusal):
    assert read_sales(exports / "thousands-comma.csv").sold[0].tolist() == [1233, 605, 200]
    german = "Datum;Artikel;Menge;{}\n13.03.2025;Rye;1.233;{}\n"
    assert read_sales(save(german.format("Preis", "0,45"))).sold.tolist() == [[1233]]
    assert "may be 1.233 or 1233" in refusal(read_sales, save(german.format("Zeit", "14.30")))
