import datetime

import pytest

from assortment_gym.estimation.sales.calendar import Calendar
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
    ],
    ids=["one day", "no week yet", "weekdays", "one odd Sunday", "weekly", "fortnightly"],
)
def test_next_open_day_follows_the_shops_habit(days, following):
    assert calendar(days).next_open() == MONDAY + datetime.timedelta(following)


def test_weekdays_have_their_own_traffic_once_they_come_twice():
    assert calendar(range(13)).weekdays == ()
    assert calendar([1, 5, 8, 12]).kinds.tolist() == [0, 1, 0, 1]
    assert calendar(range(0, 900, 30)).weekdays == ()
