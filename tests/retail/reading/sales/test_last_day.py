"""A file that was exported before closing time, and ordinary days that only look like one."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from assortment_gym.data import read_sales

SATURDAY = date(2025, 4, 5)


def till(seed=0, lines_a_day=40, saturday_closes=17):
    """Return five weeks of till lines from 8:00 to 17:00, which end on a Saturday."""
    rng, rows = np.random.default_rng(seed), []
    for day in pd.date_range(end=SATURDAY, periods=35):
        closes = saturday_closes if day.weekday() == 5 else 17
        count = rng.poisson(lines_a_day * rng.gamma(10, 0.1) * (closes - 8) / 9)
        for minute in np.sort(rng.integers(8 * 60, closes * 60, count)):
            rows.append((day + pd.Timedelta(minutes=minute), rng.choice(["Rye", "Bun", "Pie"]), 1))
    return pd.DataFrame(rows, columns=["date", "item", "qty"])


def test_day_cut_short_is_left_out_and_told(exports, warned):
    sales, remarks = warned(read_sales, exports / "last-day-cut-short.csv")
    assert (sales.dates[-1], sales.incomplete_day) == (date(2025, 3, 31), date(2025, 4, 1))
    assert "2025-04-01, which looks incomplete" in remarks


FORMS = {
    "own column": lambda t: t.assign(date=t.date.dt.date, Time=t.date.dt.strftime("%I:%M %p")),
    "french": lambda t: t.assign(date=t.date.dt.strftime("%d/%m/%Y %H h %M")),
    "by the hour": lambda t: t.assign(date=t.date.dt.date, hour=t.date.dt.hour),
    "day numbers": lambda t: t.assign(
        date=(t.date - pd.Timestamp("1899-12-30")) / pd.Timedelta("1D")
    ),
    "latest first": lambda t: t[::-1],
    "one product": lambda t: t.drop(columns="item"),
    "products across": lambda t: t.pivot_table("qty", "date", "item", "sum"),
}


@pytest.mark.parametrize("form", FORMS)
def test_cut_is_found_however_times_are_given(form):
    lines = till()
    assert read_sales(FORMS[form](lines)).dates[-1] == SATURDAY
    sales = read_sales(FORMS[form](lines[lines.date < f"{SATURDAY} 12:00"]))
    assert (sales.incomplete_day, len(sales.dates)) == (SATURDAY, 34)


def test_short_saturday_is_complete():
    lines = till(saturday_closes=12)
    assert read_sales(lines).dates[-1] == SATURDAY
    assert read_sales(lines[lines.date > "2025-03-31"]).dates[-1] == SATURDAY


def test_day_that_sold_everything_early_is_complete():
    lines = till()
    lines = lines[lines.date < f"{SATURDAY} 12:00"].copy()
    lines.loc[lines.date.dt.date == SATURDAY, "qty"] = 9
    assert read_sales(lines).dates[-1] == SATURDAY


def test_quiet_shops_seldom_lose_a_complete_day():
    shops = (read_sales(till(seed, lines_a_day=5)) for seed in range(50))
    assert sum(shop.incomplete_day is not None for shop in shops) <= 1
