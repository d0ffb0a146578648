"""The same sales in every layout and container, and tables that only look like sales."""

import numpy as np
import pandas as pd
import pytest

from assortment_gym.data import read_sales
from assortment_gym.retail.reading import size_limits

LAYOUTS = {
    "daily totals": lambda long: long,
    "no zeros, shuffled": lambda long: long[long.sold > 0].sample(frac=1, random_state=0),
    "row per unit": lambda long: long.loc[long.index.repeat(long.sold), ["date", "product"]],
    "lines with returns": lambda long: pd.concat(
        [long.assign(sold=long.sold + 2), long.assign(sold=-2)]
    ),
    "products across": lambda long: long.pivot(index="date", columns="product", values="sold"),
    "dates across": lambda long: long.pivot(index="product", columns="date", values="sold"),
    "two header levels": lambda long: long.set_index(["date", "product"]).unstack().reset_index(),
    "blanks for zeros": lambda long: long[long.sold > 0].pivot(
        index="date", columns="product", values="sold"
    ),
}


@pytest.mark.parametrize("container", ["frame", "csv", "xlsx"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_layout_and_container_do_not_change_the_sales(tmp_path, units, layout, container):
    rng = np.random.default_rng(len(layout))
    names, days = ["Crème, large", "007", "Holiday cake"], pd.date_range("2024-02-25", periods=9)
    sold = rng.poisson([4, 1, 2], (9, 3))
    sold[4] = 0
    index = pd.MultiIndex.from_product([days, names], names=["date", "product"])
    source = frame = LAYOUTS[layout](pd.DataFrame({"sold": sold.ravel()}, index).reset_index())
    if container != "frame":
        source = tmp_path / f"sales.{container}"
        if frame.columns.nlevels > 1:
            frame.columns = ["_".join(filter(None, levels)) for levels in frame.columns]
        (frame.to_csv if container == "csv" else frame.to_excel)(source)
    sales, is_open = read_sales(source), sold.any(axis=1)
    assert sales.dates == tuple(days[is_open].date)
    assert units(sales) == dict(zip(names, sold[is_open].T.tolist(), strict=True))


READ = {
    "report with titles, totals and a remark": (
        "Sales\nPeriod:,2025-03-01,2025-03-03\nDate:,2025-03-04\n\nDay,Rye,Bun,rain,Total qty\n"
        "1 Mar 2025,3,4,0,7\n2 Mar 2025,closed,closed,1,\n3 Mar 2025,2,-,1,2\nZbroj,5,4,,9\nBy Al\n"
    ),
    "dates across with totals": (
        "Item,Price,2025-03-01,2025-03-03,Total\nRye,4,3,2,5\nBun,2,4,,4\nTotal,,7,2,9\n"
    ),
    "exports pasted together": (
        "date,item,qty\n2025-03-01,Rye,3\n2025-03-01,Bun,4\n"
        "\ufeffdate,item,qty\n2025-03-03,Rye,2\nGrand total,,9\n"
    ),
    "daily subtotals": (
        "date,item,qty\n2025-03-01,Rye,3\n2025-03-01,Bun,4\n2025-03-01 Total,,7\n2025-03-03,Rye,2\n"
    ),
    "square": (
        "Date,Time,Item,Qty,SKU,Net Sales,Event Type,Location,Count\n"
        "03/01/25,10:00:00,Rye,4.0,r,$8.00,Payment,Main,1\n"
        "03/01/25,10:00:00,Bun,4.0,b,$8.00,Payment,Main,1\n"
        "03/01/25,11:00:00,Rye,-1.0,r,-$2.00,Refund,Main,-1\n"
        "03/13/25,10:00:00,Rye,2.0,r,$4.00,Payment,Main,1\n"
    ),
    "shopify": (
        "Name,Financial Status,Created at,Lineitem quantity,Lineitem name\n"
        "#1,paid,2025-03-01 10:00:00 -0500,3,Rye\n#1,,2025-03-01 10:00:00 -0500,4,Bun\n"
        "#2,voided,2025-03-03 09:00:00 -0500,7,Rye\n#2,,2025-03-03 09:00:00 -0500,7,Bun\n"
        "#3,paid,2025-03-03 23:30:00 -0500,2,Rye\n#3,,2025-03-03 23:30:00 -0500,1,\n"
    ),
    "void flags and goods by weight": (
        "date,item,qty,Void?\n2025-03-01,Rye,3,false\n2025-03-01,Bun,4,\n2025-03-03,Bun,5,true\n"
        "2025-03-03,Rye,2,\n" + "2025-03-03,Brie,0.35,\n" * 3
    ),
    "yesterday's return": (
        "date,item,qty\n2025-03-01,Rye,3\n2025-03-01,Bun,4\n2025-03-03,Rye,2\n2025-03-03,Bun,(1)\n"
    ),
}


@pytest.mark.parametrize("export", READ)
def test_what_is_no_sale_is_left_out_and_told(save, warned, units, export):
    sales, remarks = warned(read_sales, save(READ[export]))
    assert units(sales) == {"Rye": [3, 2], "Bun": [4, 0]}
    assert remarks


def test_column_that_sums_the_others_is_no_product_in_any_language(save):
    path = save("date,Rye,Bun,Zbroj\n2025-03-01,30,41,71\n2025-03-02,25,60,85\n")
    assert read_sales(path).names == ("Rye", "Bun")
    assert len(read_sales(save("date,Rye,Bun,Pie\n2025-03-01,1,2,3\n")).names) == 3


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("date,time,item,Kolik\n2025-03-01,10:00,Rye,2\n", "--column sold=Kolik"),
        ("date,item,Netto hoeveelheid\n2025-03-01,Rye,2\n", "may hold the units"),
        ("date,item,revenue\n2025-03-01,Rye,12.5\n", "'revenue' may hold the units"),
        ("date,item,Sales ($)\n2025-03-01,Rye,12\n", "no column is named sold"),
        ("date,item,sales\n2025-03-01,Rye,$12\n", "'$12' is not a number of units"),
        ("date,item,sales\n" + "2025-03-01,Rye,12.5\n" * 4, "'12.5' is not a whole number"),
        ("date,Ware,Kolik\n2025-03-01,Rye,2\n2025-03-02,Bun,1\n", "no column is named product"),
        ("date,Ware,Kolik\n2025-03-01,101,2\n2025-03-01,102,1\n", "several rows for each date"),
        ("date,Filiale,a,b\n2025-03-01,N,2,1\n2025-03-01,S,1,1\n", "--where Filiale=N"),
        ("store,item,2025-03-01\n1,Rye,2\n2,Rye,3\n", "--where store=1"),
        ("item,type,2025-03-01\nRye,baked,5\nRye,sold,3\n", "several rows for each product"),
        ("date,Rye,Rye\n2025-03-01,1,2\n", "columns 2 and 3 are both named 'Rye'"),
        ("date,item,qty\n2025-03-01,Rye,1\n,Bun,1\n", "row 3, column date: '' is not a date"),
        ("item,2025-02-28,2025-02-30\nRye,1,1\n", "row 1, column 3: '2025-02-30' is not a date"),
        ("date,item,qty\n2025-03-01,Rye,1e12\n", "is too many units"),
        ("date,item,qty\n2025-03-01,Rye,0\n", "holds no sales"),
    ],
)
def test_table_that_could_be_misread_is_refused(save, refusal, content, expected):
    assert expected in refusal(read_sales, save(content))


def test_stores_are_added_up_only_when_asked(save, units):
    path = save("date,store,item,qty\n" + "".join(f"2025-03-01,{n},Rye,{n}\n" for n in (1, 2, 4)))
    assert units(read_sales(path, where={"store": [1, 4.0]})) == {"Rye": [5]}
    assert units(read_sales(path, columns={"store": ""})) == {"Rye": [7]}


def test_spellings_that_may_be_one_product_are_told(save, warned):
    path = save("date,item\n" + "".join(f"2025-03-01,{n}\n" for n in ("Rye", "RYE", "7.0", "7")))
    sales, remarks = warned(read_sales, path)
    assert sales.names == ("Rye", "RYE", "7")
    assert "'Rye' and 'RYE'" in remarks


def test_too_many_days_by_products_are_refused(save, refusal, monkeypatch):
    monkeypatch.setattr(size_limits, "MAX_CELLS", 8)
    path = save("date,item\n2025-03-01,a\n2025-03-02,b\n2025-03-03,c\n")
    assert "3 days of 3 products" in refusal(read_sales, path)
