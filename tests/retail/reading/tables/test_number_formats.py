import pytest

from assortment_gym.data import read_catalogue


@pytest.fixture
def priced(save):
    def priced(*prices, separator=";"):
        rows = [("product", "price"), *((f"p{n}", f'"{text}"') for n, text in enumerate(prices))]
        return save("\n".join(map(separator.join, rows)))

    return priced


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("4,5", 4.5),
        ("0,913", 0.913),
        (".5", 0.5),
        ("1.5E+3", 1500),
        ("$1,250.50", 1250.5),
        ("1.250,50 €", 1250.5),
        ("1\u202f250,50\xa0zł", 1250.5),
        ("CHF 1\u2019250.50", 1250.5),
        ("1,250,000", 1_250_000),
        ("₹1,25,000", 125_000),
        ("\uff14\uff0e\uff15", 4.5),
        (" $-   ", 0),
    ],
)
def test_number_is_read_as_its_writer_meant(priced, text, value):
    assert read_catalogue(priced(text)).prices == (value,)


@pytest.mark.parametrize("text", ["-0.5", "\u22120.5", "(0.5)", "0.5-", "-$0.5", "$-0.5", "($0.5)"])
def test_negative_number_keeps_its_sign(save, text):
    assert read_catalogue(save(f"product,price,salvage\nRye,1,{text}\n")).salvage == (-0.5,)


@pytest.mark.parametrize("text", ["1e999", "5%", "50¢", "2k", "1_000", "1.2.3", "4 5", "4²"])
def test_what_is_no_plain_finite_number_is_refused(priced, refusal, text):
    message = refusal(read_catalogue, priced(text))
    assert f"row 2, column price: {text!r} is not a finite number" in message


@pytest.mark.parametrize(
    ("text", "separator", "with_point", "with_comma"),
    [("1,250", ";", 1250, 1.25), ("1,250", ",", 1250, 1.25), ("1.250", "\t", 1.25, 1250)],
)
def test_ambiguous_number_needs_the_option(
    priced, refusal, text, separator, with_point, with_comma
):
    path = priced("3", text, separator=separator)
    assert f"row 3, column price: '{text}' may be 1.25 or 1250" in refusal(read_catalogue, path)
    assert read_catalogue(path, decimal=".").prices == (3, with_point)
    assert read_catalogue(path, decimal=",").prices == (3, with_comma)


def test_another_cell_settles_an_ambiguous_number(priced):
    assert read_catalogue(priced("1,250", "4,5")).prices == (1.25, 4.5)
    assert read_catalogue(priced("1,250", "4.5")).prices == (1250, 4.5)


def test_comma_separated_file_has_decimal_points(priced):
    assert read_catalogue(priced("1.250", "2.125", separator=",")).prices == (1.25, 2.125)


def test_stray_decimal_comma_does_not_multiply_other_prices(priced, refusal):
    assert "'1.250' may be" in refusal(read_catalogue, priced("1.250", "4,5", separator=","))


def test_mixed_decimal_marks_are_refused(priced, refusal):
    message = refusal(read_catalogue, priced("4,5", "3.2"))
    assert (
        "row 3, column price: '3.2' does not fit the decimal comma that '4,5' in row 2" in message
    )


def test_option_must_be_a_mark_that_fits_the_file(priced, refusal):
    assert "does not fit the decimal point" in refusal(read_catalogue, priced("4,5"), decimal=".")
    assert "';' is not a decimal mark" in refusal(read_catalogue, priced("4"), decimal=";")
