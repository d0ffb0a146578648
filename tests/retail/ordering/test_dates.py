from pathlib import Path

import pytest

from assortment_gym.retail.ordering.plan import Files, plan_order
from tests.retail.ordering.orders import edited, order_from, remarks

pytestmark = pytest.mark.filterwarnings("ignore:.*were not on offer")


@pytest.mark.parametrize(
    ("name", "title"),
    [
        ("reopened-after-closure", "for Wednesday 2025-06-04"),
        ("new-season", "for Friday 2025-04-18"),
        ("monthly-totals", "1,748 units for July 2025"),
        ("weekly-totals", "406 units for the week ending 2025-06-01"),
    ],
)
def test_order_is_for_the_next_day_week_or_month(plan, name, title):
    assert title in plan(name)


@pytest.mark.parametrize(
    ("header", "week"),
    [
        ("week ending", "ending 2025-06-01"),
        ("week_start", "starting 2025-05-25"),
        ("date", "of Wednesday 2025-05-28"),
    ],
)
def test_day_asked_of_weekly_totals_gets_its_whole_week(plan, tmp_path, header, week):
    said = plan(edited("weekly-totals", tmp_path, "week ending", header), "--for", "2025-05-28")
    assert f"406 units for the week {week}" in said
    assert "for a whole week" in said
    assert "average day" not in said


def test_monthly_totals_are_shown_beside_the_last_months(plan):
    order = plan("monthly-totals", "--json")
    assert (order["date"], order["period"]) == ("2025-07-01", "month")
    assert list(order["recent_sales"]) == [f"2025-0{month}-01" for month in (3, 4, 5, 6)]
    assert "for July 2025" in plan("monthly-totals", "--since", "2025-06-01")


@pytest.mark.filterwarnings("ignore:.*looks incomplete")
def test_order_is_for_the_day_after_an_incomplete_one_which_is_named():
    path = Path(__file__).parents[1] / "reading" / "exports" / "last-day-cut-short.csv"
    order = plan_order(Files(0.4, path))
    assert order.to_dict()["date"] == "2025-04-02"
    assert "Left out: 2025-04-01, which looks incomplete" in remarks(order)


def test_skip_that_leaves_out_no_day_is_told():
    with pytest.warns(UserWarning, match="--skip 2024-06-16 leaves out no day"):
        order_from("level-shift", skip=["2024-06-16"])
