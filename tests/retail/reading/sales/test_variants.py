"""Products whose size, colour or flavour has a column of its own."""

import pandas as pd
import pytest

from assortment_gym.data import read_sales
from assortment_gym.retail.reading.history import read_priced_sales, read_shop_files


@pytest.fixture
def shop(save):
    """Save eight days of two kinds of tea, each at its own price, and of one kind of jam."""

    def shop(header, first, second):
        lines = [f"Tea,{first},3,2.5", f"Tea,{second},5,4.0", f"Jam,{first},1,3.0"]
        rows = [f"2025-03-0{day},{line}\n" for day in range(1, 9) for line in lines]
        return save(f"date,item,{header},qty,price\n" + "".join(rows))

    return shop


def first_day(sales):
    return dict(zip(sales.names, sales.sold[0].tolist(), strict=True))


def test_each_size_has_its_own_sales_and_price(exports, warned, units):
    path = exports / "name-and-size.csv"
    sales, remarks = warned(read_priced_sales, path)
    rows = pd.read_csv(path)
    assert (
        units(sales)
        == rows.groupby(rows["product"] + ", " + rows["size"]).quantity.agg(list).to_dict()
    )
    assert sales.prices[-1] == pytest.approx([3, 5.5, 2, 3.2])
    assert "--column variant=" in remarks


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("Colour", "red", "blue"),
        ("Größe", "1", "2"),
        ("Sabor", "limón", "menta"),
        ("Price Point Name", "Cup", "Pot"),
        ("Rozmiar", "S", "XL"),
    ],
)
def test_only_products_with_several_variants_are_renamed(shop, header, first, second):
    expected = {f"Tea, {first}": 3, f"Tea, {second}": 5, "Jam": 1}
    assert first_day(read_sales(shop(header, first, second))) == expected


def test_two_columns_of_variants_are_both_kept(save):
    rows = "2025-03-03,Hat,S,red,1\n2025-03-03,Hat,S,blue,2\n2025-03-03,Hat,M,red,3\n"
    sales = read_sales(save("date,item,size,color,qty\n" + rows))
    assert first_day(sales) == {"Hat, S, red": 1, "Hat, S, blue": 2, "Hat, M, red": 3}


def test_spelling_does_not_make_another_variant(save):
    rows = (
        "2025-03-03,Mint tea,Small,1\n2025-03-03,Mint\xa0tea,SMALL,2\n2025-03-03,Mint tea,Large,4\n"
    )
    sales = read_sales(save("date,item,size,qty\n" + rows))
    assert first_day(sales) == {"Mint tea, Small": 3, "Mint tea, Large": 4}


def test_variants_are_kept_apart_with_the_dates_across(save, units):
    path = save("item,size,2025-03-03,2025-03-04\nTea,S,1,2\nTea,L,3,4\n")
    assert units(read_sales(path)) == {"Tea, S": [1, 2], "Tea, L": [3, 4]}
    assert units(read_sales(path, columns={"variant": ""})) == {"Tea": [4, 6]}


def test_size_of_something_else_is_no_variant(shop):
    assert first_day(read_sales(shop("Basket size", "S", "L"))) == {"Tea": 8, "Jam": 1}


def test_unknown_column_that_divides_a_product_is_named(shop, warned, refusal):
    path = shop("Blend", "Assam", "Sencha")
    assert "--column variant=Blend" in warned(read_sales, path)[1]
    assert "--column variant=Blend" in refusal(read_priced_sales, path)
    apart = read_priced_sales(path, columns={"variant": "Blend"})
    assert first_day(apart) == {"Tea, Assam": 3, "Tea, Sencha": 5, "Jam": 1}
    assert first_day(read_priced_sales(path, columns={"variant": ""})) == {"Tea": 8, "Jam": 1}


def test_catalogue_says_whether_variants_are_products(shop, save):
    path = shop("size", "S", "L")
    whole = save("product,price\nTea,3\nJam,3\n", "whole.csv")
    apart = save('product,price\n"Tea, S",2\n"Tea, L",4\nJam,3\n', "apart.csv")
    assert first_day(read_shop_files(whole, sales=path)[1]) == {"Tea": 8, "Jam": 1}
    assert first_day(read_shop_files(apart, sales=path)[1]) == {"Tea, S": 3, "Tea, L": 5, "Jam": 1}
