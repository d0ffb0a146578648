import numpy as np
import pandas as pd
import pytest

from assortment_gym.data import read_sales


def daily(**products):
    frame = pd.DataFrame(products).assign(Staple=9)
    return frame.set_axis(pd.date_range("2025-01-01", periods=len(frame)))


def test_long_silence_at_either_end_is_absence(warned):
    sales, remarks = warned(read_sales, daily(New=[0] * 20 + [4] * 40, Old=[4] * 45 + [0] * 15))
    assert sales.offered[:, 0].tolist() == [False] * 20 + [True] * 40
    assert sales.offered[:, 1].tolist() == [True] * 45 + [False] * 15
    assert "'New' before 2025-01-21, 'Old' after 2025-02-14" in remarks


def test_chance_silences_are_hardly_ever_taken_for_absence():
    rng = np.random.default_rng(0)
    rates = np.geomspace(0.01, 5, 300)
    sales = read_sales(daily(**{f"p{n}": rng.poisson(rate, 120) for n, rate in enumerate(rates)}))
    assert sales.offered.all(axis=0).mean() > 0.995


@pytest.mark.parametrize(
    "sold",
    [[0] * 178 + [1, 1], [0] * 59 + [50], ([0] * 5 + [20, 20]) * 8],
    ids=["seen twice", "one special order", "weekends only"],
)
def test_rare_sales_show_no_absence(sold):
    assert read_sales(daily(Rye=sold)).offered.all()


def test_break_in_the_middle_sold_nothing_and_is_told(warned):
    sales, remarks = warned(read_sales, daily(Rye=[5] * 20 + [0] * 20 + [5] * 20))
    assert sales.offered.all()
    assert "'Rye' between 2025-01-20 and 2025-02-10" in remarks


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("sold,stocked", ["5,5", "3,5", "0,0"]),
        ("sold,left", ["5,0", "3,2", "0,0"]),
        ("baked,leftover", ["5,0", "5,2", "0,0"]),
        ("sold,Sold out?", ["5,11:30", "3,", "0,yes"]),
    ],
)
def test_every_way_to_tell_the_stock_gives_one_shelf(save, header, rows):
    lines = [
        f"2025-03-0{n},Rye,{row}\n2025-03-0{n},Bun,{rows[0]}\n" for n, row in enumerate(rows, 1)
    ]
    sales = read_sales(save(f"date,product,{header}\n" + "".join(lines)))
    assert sales.sold[:, 0].tolist() == [5, 3, 0]
    assert sales.sold_out[:, 0].tolist() == [True, False, False]
    assert sales.offered[:, 0].tolist() == [True, True, False]


def test_wide_table_pairs_each_product_with_its_stock(save):
    sales = read_sales(save("date,Rye sold,Rye baked,Bun,Bun baked\n2025-03-01,4,4,2,5\n"))
    assert (sales.names, sales.stocked.tolist()) == (("Rye", "Bun"), [[4, 5]])
    assert sales.sold_out.tolist() == [[True, False]]


def test_product_without_a_row_in_a_record_of_stock_was_not_stocked(save):
    rows = "2025-03-01,Rye,20,25\n2025-03-01,Bun,9,9\n2025-03-02,Bun,8,9\n"
    sales = read_sales(save("date,product,sold,stocked\n" + rows))
    assert sales.offered.tolist() == [[True, True], [False, True]]


def test_empty_stock_cell_is_unknown(save, warned):
    path = save("date,product,sold,left\n2025-03-01,Rye,2,0\n2025-03-01,Bun,1,\n")
    sales, remarks = warned(read_sales, path)
    assert (sales.sold_out.tolist(), sales.stocked) == ([[True, False]], None)
    assert "the stock is empty in row 3" in remarks


def test_more_sold_than_stocked_is_refused(save, refusal):
    path = save("date,product,stock,sold\n2025-03-01,Rye,0,2\n")
    assert "--column left=HEADER" in refusal(read_sales, path)


def test_door_count_is_per_day_and_unknown_where_rows_disagree(save, warned):
    rows = [(1, "a", 40), (1, "b", 40), (2, "a", ""), (3, "a", 5), (3, "b", 6)]
    lines = "".join(f"2025-03-0{day},{name},1,{count}\n" for day, name, count in rows)
    sales, remarks = warned(read_sales, save("date,product,sold,footfall\n" + lines))
    assert sales.customers.tolist() == [40, -1, -1]
    assert "2025-03-03" in remarks
