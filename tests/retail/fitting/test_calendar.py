import datetime

import pytest

from assortment_gym.retail.fitting.calendar import Calendar
from tests.trading import MONDAY


def calendar(days):
    return Calendar([MONDAY + datetime.timedelta(day) for day in days])


@pytest.mark.parametrize(
    ("days", "following"),
    [
        ([0], 1),
        ([0, 1, 2], 3),
        ([day for day in range(26) if day % 7 < 5], 28),
        ([day for day in range(27) if day % 7 < 6 or day == 13], 28),
        ([5, 12, 19], 26),
        ([0, 14, 28], 42),
        ([*range(40), *range(85, 88)], 88),
        ([day for day in (*range(60), *range(200, 210)) if day % 7], 211),
        ([5, 12, 19, 26, 96], 103),
        ([day for day in range(70) if day % 7 > 4 or day >= 56], 70),
        ([day for day in range(70) if day % 7 or day < 49], 71),
    ],
    ids=[
        "one day", "no week yet", "weekdays", "one odd Sunday", "weekly", "fortnightly",
        "reopened", "new season", "weekly with a break", "now open daily", "now shut on Mondays",
    ],
)  # fmt: skip
def test_next_open_day_follows_the_shops_habit(days, following):
    assert calendar(days).next_open() == MONDAY + datetime.timedelta(following)


@pytest.mark.parametrize(
    ("dates", "following", "unit"),
    [
        ("2024-10-01 2024-11-01 2024-12-01", "2025-01-01", "month"),
        ("2024-12-31 2025-01-31 2025-02-28", "2025-03-31", "month"),
        ("2025-03-31 2025-04-30 2025-05-30", "2025-06-30", "month"),
        ("2024-11-15 2024-12-15 2025-01-15", "2025-02-15", "month"),
        ("2024-07-01 2024-10-01 2025-01-01", "2025-04-01", "quarter"),
        ("2025-01-06 2025-02-03 2025-03-03 2025-03-31", "2025-04-28", "period"),
    ],
)
def test_totals_by_the_month_go_on_by_the_month(dates, following, unit):
    totals = Calendar([datetime.date.fromisoformat(date) for date in dates.split()])
    assert (str(totals.next_open()), totals.unit) == (following, unit)


def test_weekdays_have_their_own_traffic_once_they_come_twice():
    assert calendar(range(13)).weekdays == ()
    assert calendar([1, 5, 8, 12]).kinds.tolist() == [0, 1, 0, 1]
    assert calendar(range(0, 900, 30)).weekdays == ()
