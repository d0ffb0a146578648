from datetime import date, timedelta

import pytest

from assortment_gym.data import read_sales


@pytest.fixture
def dated(save):
    return lambda *texts: save("date;item;qty\n" + "".join(f"{t};Rye;1\n" for t in texts))


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d",
        "%Y/%m/%d 0:05",
        "%Y%m%d",
        "%Y-%m-%dT23:59:59.123Z",
        "%Y-%m-%d 23:30:00 -0500",
        "%d/%m/%Y",
        "%m/%d/%y 9:05 PM",
        "%d.%m.%y",
        "%d-%m-%Y, 10:00 CET",
        "%a %d/%m/%Y",
        "%d-%b-%y",
        "%d%b%Y",
        "%A, %B %d, %Y",
        "%b %d, %Y at 3:04 pm",
        "%a %b %d 10:05:44 %Y",
        "10:00 %d %B %Y",
        "%Y年%m月%d日",
        "%G-W%V-%u",
    ],
)
def test_usual_spelling_gives_the_same_days(dated, spelling):
    days = tuple(date(2024, 1, 2) + timedelta(n) for n in range(0, 400, 9))
    assert read_sales(dated(*(day.strftime(spelling) for day in days))).dates == days


def test_open_order_is_refused_until_it_is_given(dated, refusal):
    path = dated("01/02/2025", "02/02/2025")
    assert "1 February 2025 or 2 January 2025; say which with --date-order" in refusal(
        read_sales, path
    )
    assert read_sales(path, date_order="dmy").dates[0] == date(2025, 2, 1)
    assert read_sales(path, date_order="mdy").dates[0] == date(2025, 1, 2)
    assert "give dmy, mdy or ymd" in refusal(read_sales, path, date_order="first")


def test_order_never_swaps_a_date_to_make_it_fit(dated, refusal):
    assert read_sales(dated("2025-03-04"), date_order="dmy").dates == (date(2025, 3, 4),)
    path = dated("13/02/2025", "02/14/2025")
    assert "has the month first" in refusal(read_sales, path)
    assert "row 3, column date: '02/14/2025'" in refusal(read_sales, path, date_order="dmy")


def test_short_year_in_front_is_not_taken_for_a_day(dated, refusal):
    path = dated("25-03-04", "25-03-05")
    assert "--date-order ymd" in refusal(read_sales, path)
    assert read_sales(path, date_order="ymd").dates == (date(2025, 3, 4), date(2025, 3, 5))


def test_rows_of_other_stores_settle_the_order_too(save):
    path = save("date,store,item,qty\n01/02/2025,A,Rye,1\n13/02/2025,B,Rye,1\n")
    assert read_sales(path, where={"store": "A"}).dates == (date(2025, 2, 1),)


def test_spreadsheet_day_numbers_are_read_and_told(dated, warned):
    sales, remarks = warned(read_sales, dated("45717", "45718.75"))
    assert sales.dates == (date(2025, 3, 1), date(2025, 3, 2))
    assert "45717 was read as 2025-03-01" in remarks


@pytest.mark.parametrize("text", ["3 March", "March 2025", "2025-03", "7", "Monday", "0205-03-01"])
def test_missing_part_of_a_date_is_never_made_up(dated, refusal, text):
    assert f"'{text}' is not a date" in refusal(read_sales, dated("2025-03-01", text))
