import unicodedata

import pytest

from assortment_gym.data import read_catalogue, read_log

HEADER = "product,price,cost,salvage,capacity,attraction\n"


def test_every_column_is_read_and_empty_cells_take_their_defaults(save):
    path = save(HEADER + "Rye,4,1.5,-0.25,12.0,0.913\nBun,1,,,,0\n")
    catalogue = read_catalogue(path)
    assert catalogue.path == str(path)
    assert catalogue.names == ("Rye", "Bun")
    assert catalogue.prices == (4, 1)
    assert catalogue.costs == (1.5, 0)
    assert catalogue.salvage == (-0.25, 0)
    assert catalogue.capacities == (12, None)
    assert type(catalogue.capacities[0]) is int
    assert catalogue.attractions == (0.913, 0)


@pytest.mark.parametrize("header", ["product,price\n", HEADER])
def test_absent_column_is_the_same_as_an_empty_one(save, header):
    catalogue = read_catalogue(save(header + "Rye,4\n"))
    assert (catalogue.costs, catalogue.salvage) == ((0,), (0,))
    assert (catalogue.capacities, catalogue.attractions) == ((None,), None)


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        (",4,2,1,5,1", "product: the name is empty"),
        (
            "Pa\u0302te\u0301,4,2,1,5,1",
            "product: 'Pa\u0302te\u0301' is listed twice, first in row 2",
        ),
        ("\x1b[1mRye,4,2,1,5,1", r"product: '\x1b[1mRye' has a control character"),
        ("Total,4,2,0,5,2", "product: 'Total' looks like a row of totals"),
        ("Rye,-4,2,1,5,1", "price: -4 is negative"),
        ("Rye,4,-2,-3,5,1", "cost: -2 is negative"),
        ("Rye,4,2,3,5,1", "salvage: 3 is above the cost of 2"),
        ("Rye,4,2,1,-5,1", "capacity: -5 is negative"),
        ("Rye,4,2,1,2.5,1", "capacity: 2.5 is not a whole number"),
        ("Rye,4,2,1,5,-1", "attraction: -1 is negative"),
        ("Rye,4,2,1,5,", "attraction: the cell is empty"),
    ],
)
def test_impossible_product_is_refused_at_its_cell(save, refusal, row, expected):
    path = save(f"{HEADER}Pâté,1,1,1,0,1\n{row}\n")
    assert refusal(read_catalogue, path).startswith(f"{path}, row 3, column {expected}")


def test_product_named_total_is_kept_above_the_last_row(save):
    assert read_catalogue(save("product,price\nTotal,2\nRye,1\n")).names == ("Total", "Rye")


def test_ten_thousand_products_is_the_limit(save, refusal):
    path = save("product,price\n" + "".join(f"p{number},1\n" for number in range(10_001)))
    assert "row 10002, column product: 'p10000' is one more" in refusal(read_catalogue, path)


def test_positions_match_names_across_unicode_spellings(save):
    decomposed = unicodedata.normalize("NFD", "Crème\xa0brûlée")
    catalogue = read_catalogue(save(f"product,price\n{decomposed},1\n007,1\n7,1\n"))
    log = read_log(save("offered,choice\n7|Crème brûlée|007,\n", "log.csv"))
    assert catalogue.names[0] == decomposed
    assert catalogue.positions_in(log) == [1, 2, 0]


def test_product_missing_from_the_catalogue_is_named_in_the_log(save, refusal):
    catalogue = read_catalogue(save("product,price\nRye,1\n"))
    log = read_log(save("offered,choice\nRye,\nRye|rye,\n", "log.csv"))
    message = refusal(catalogue.positions_in, log)
    assert message.startswith(f"{log.path}, row 3, column offered: 'rye'")
    assert catalogue.path in message
    assert "'Rye'" in message  # the name that was probably meant


def test_product_missing_from_the_log_is_named_in_the_catalogue(save, refusal):
    catalogue = read_catalogue(save("product,price\nRye,1\nBun,1\n"))
    log = read_log(save("offered,choice\nRye,\n", "log.csv"))
    message = refusal(catalogue.positions_in, log)
    assert message.startswith(f"{catalogue.path}, row 3, column product: 'Bun'")
    assert log.path in message


def test_usual_headers_need_no_option(save):
    catalogue = read_catalogue(save("SKU,Item Name,Retail Price,Unit cost,MOQ\n7,Rye,4,1,6\n"))
    assert (catalogue.names, catalogue.costs, catalogue.minimum) == (("Rye",), (1,), (6,))
    assert (catalogue.on_hand, catalogue.case_pack) == ((0,), (1,))


@pytest.mark.parametrize(
    ("rows", "names"),
    [
        ("a,4.2,1.5\nb,1.5,0.45\nZbroj,5.7,1.95", "ab"),
        ("Total,6,2\na,4,1\nb,2,1", "ab"),
        ("a,4,1\nb,2,1\nSubtotal,6,2\nc,3,1\nd,1,1\nSubtotal,4,2\n,10,4", "abcd"),
        ("a,1,1\nb,4,2\nc,5,3", "abc"),
        ("a,1,0.5\nb,2,1\nc,3,1.5\nd,4,2\ne,10,5", "abcde"),
        ("a,4.2,1.5\nb,1.5,0.45\na and b,5.7,1.95", ["a", "b", "a and b"]),
    ],
)
def test_totals_are_left_out_but_chance_sums_and_bundles_are_not(save, rows, names):
    assert read_catalogue(save(f"product,price,cost\n{rows}\n")).names == tuple(names)


@pytest.mark.parametrize("cells", ["-1,0,1", "0,1.5,1", "0,0,0", "1e30,0,1"])
def test_impossible_ordering_rule_is_refused(save, refusal, cells):
    path = save(f"product,price,on_hand,minimum,case_pack\nRye,1,{cells}\n")
    assert "row 2, column" in refusal(read_catalogue, path)


def test_catalogue_wholly_below_cost_is_refused(save, refusal):
    assert "swapped" in refusal(read_catalogue, save("product,price,cost\nRye,1,4\n"))


def test_float_id_matches_unless_it_is_a_name_of_its_own(save):
    catalogue = read_catalogue(save("product,price\n101,1\n102,1\n102.0,1\n103,1\n"))
    assert catalogue.matches(["102.0", "101.0", "other"]) == [1, None, 0, None]
