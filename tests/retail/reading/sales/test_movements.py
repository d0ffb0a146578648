"""Logs of stock movements, of which only some rows are sales."""

import pandas as pd
import pytest

from assortment_gym.data import read_sales
from assortment_gym.retail.reading.history import read_priced_sales


@pytest.fixture
def log(save):
    """Save two days of one product, with the given units for each type."""

    def log(header, **units):
        rows = [f"2025-03-0{day},Rye,{kind},{n}\n" for day in (3, 4) for kind, n in units.items()]
        return save(f"date,item,{header},qty\n" + "".join(rows))

    return log


def test_only_sales_count_and_the_other_types_are_named(exports, warned, units):
    path = exports / "stock-movements.csv"
    sales, remarks = warned(read_sales, path)
    rows = pd.read_csv(path).query("type == 'sale'")
    assert units(sales) == rows.groupby("product").quantity.agg(list).to_dict()
    assert "'type' is 'receipt', 'transfer', 'waste'" in remarks
    assert "added up" not in remarks


@pytest.mark.parametrize(
    ("header", "sale", "other"),
    [
        ("Transaction Type", "POS_SALE", "GOODS_IN"),
        ("Buchungsart", "Barverkauf", "Wareneingang"),
        ("Mouvement", "Vente", "Réception"),
        ("Tipo", "Venta", "Merma"),
        ("Status", "Sold", "Wasted"),
        ("What", "sale", "delivery"),
    ],
)
def test_types_are_known_under_other_words(log, units, header, sale, other):
    assert units(read_sales(log(header, **{other: 20, sale: 7}))) == {"Rye": [7, 7]}


def test_returns_subtract_only_by_their_sign(log, units):
    assert units(read_sales(log("type", sale=7, waste=-1, refund=-2))) == {"Rye": [5, 5]}
    assert units(read_sales(log("type", sale=7, waste=1, refund=2))) == {"Rye": [7, 7]}
    assert units(read_sales(log("type", sale=7, return_to_supplier=-2))) == {"Rye": [7, 7]}


def test_sales_may_have_the_minus_sign(log, units, save):
    path = log("type", receipt=20, sale=-7, waste=-1, refund=2)
    assert units(read_sales(path)) == {"Rye": [5, 5]}
    assert units(read_sales(path, where={"type": "sale"})) == {"Rye": [7, 7]}
    priced = save("date,item,type,qty,total\n2025-03-03,Rye,sale,-4,-10\n")
    assert read_priced_sales(priced).prices.tolist() == [[2.5]]


@pytest.mark.parametrize(
    ("header", "sale", "other"),
    [
        ("type", "sale", "XFR"),
        ("movement", "601", "101"),
        ("type", "out", "in"),
        ("Typ", "S", "waste"),
    ],
)
def test_unknown_types_are_refused_until_chosen(log, refusal, units, header, sale, other):
    path = log(header, **{sale: 7, other: 20})
    assert f"--where {header}={sale}" in refusal(read_sales, path)
    assert units(read_sales(path, where={header: sale})) == {"Rye": [7, 7]}


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("type", "takeaway", "delivery"),
        ("type", "cash sale", "card sale"),
        ("payment", "sale", "transfer"),
        ("price type", "sale", "regular"),
        ("note", "sold well", "some waste"),
    ],
)
def test_kinds_of_sale_all_count(log, units, header, first, second):
    assert units(read_sales(log(header, **{first: 7, second: 2}))) == {"Rye": [9, 9]}


def test_types_of_product_are_no_movements(save, units):
    rows = "2025-03-03,Rye,Bread,3\n2025-03-03,Pen,Sale items,4\n2025-03-03,Tea,Drinks,5\n"
    sales = read_sales(save("date,item,type,qty\n" + rows))
    assert units(sales) == {"Rye": [3], "Pen": [4], "Tea": [5]}


def test_choosing_a_type_of_product_still_leaves_waste_out(save, units):
    rows = "2025-03-03,Rye,Bread,sale,3\n2025-03-03,Rye,Bread,waste,4\n"
    path = save("date,item,type,movement,qty\n" + rows)
    assert units(read_sales(path, where={"type": "Bread"})) == {"Rye": [3]}
