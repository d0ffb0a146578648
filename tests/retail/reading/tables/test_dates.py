from datetime import date, time, timedelta

import pytest
from babel.dates import format_date, format_time

from assortment_gym.data import read_sales
from assortment_gym.retail.reading.tables.dates import minute_of_day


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


@pytest.mark.parametrize(
    ("name", "first"),
    [
        ("weekday-mar", date(2025, 2, 3)),
        ("weekday-after", date(2025, 3, 24)),
        ("weekday-before", date(2025, 3, 24)),
        ("time-p-m", date(2025, 3, 24)),
        ("time-h", date(2025, 3, 24)),
        ("time-uhr", date(2025, 3, 24)),
        ("month-jaenner", date(2025, 1, 6)),
        ("month-setiembre", date(2025, 9, 1)),
        ("month-juill", date(2025, 7, 7)),
    ],
)
def test_foreign_export_gives_its_fourteen_days(exports, name, first):
    days = tuple(first + timedelta(n) for n in range(14))
    assert read_sales(exports / f"date-{name}.csv").dates == days


@pytest.mark.parametrize(
    "locale",
    ["de_AT", "fr_CA", "es_MX", "it", "pt", "pl", "hr", "cs", "fi", "tr", "ru", "ja", "ko"],
)
@pytest.mark.parametrize("length", ["medium", "full"])
def test_dates_are_read_as_each_country_writes_them(dated, locale, length):
    days = tuple(date(2024, 1, 2) + timedelta(n) for n in range(0, 400, 9))
    clock = format_time(time(14, 30), "short", locale=locale)
    texts = (f"{format_date(day, length, locale)} {clock}" for day in days)
    assert read_sales(dated(*texts)).dates == days


@pytest.mark.parametrize(
    ("text", "month"),
    [("mar 4 feb 2025", 2), ("4 feb 2025 mar.", 2), ("mar 4 mar 2025", 3), ("4 mar 2025 (mar)", 3)],
)
def test_tuesday_is_never_taken_for_march(dated, text, month):
    assert read_sales(dated(text)).dates == (date(2025, month, 4),)


def test_month_that_two_languages_disagree_on_is_not_guessed(dated, refusal):
    assert "'3 listopada 2025' is not a date" in refusal(read_sales, dated("3 listopada 2025"))
    assert read_sales(dated("3 listopada 2025", "1 grudnia 2025")).dates[0].month == 11
    assert read_sales(dated("3. listopada 2025.", "1. prosinca 2025.")).dates[0].month == 10


@pytest.mark.parametrize(
    "clock",
    [
        "2:30 p. m.",
        "2.30pm",
        "14h30",
        "à 14 h 30",
        "um 14.30 Uhr",
        "kl. 14.30",
        "14.30.59",
        "14u30",
    ],
)
def test_time_is_read_and_leaves_the_date_alone(dated, clock):
    assert minute_of_day(f"31.03.2025 {clock}") == 14 * 60 + 30
    assert read_sales(dated(f"31.03.2025 {clock}")).dates == (date(2025, 3, 31),)
