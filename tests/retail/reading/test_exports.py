"""Made-up files, each after a fault or a layout seen in real exports."""

from datetime import date
from pathlib import Path

from assortment_gym.data import read_catalogue, read_log, read_sales
from assortment_gym.retail.reading.history import read_shop_files

EXPORTS = Path(__file__).with_name("exports")


def test_missing_cost_is_told_with_the_unused_column(warned):
    path = EXPORTS / "cost-named-supply-price.csv"
    _, remarks = warned(read_catalogue, path)
    assert "no column gives the cost" in remarks
    assert "did not use 'supply_price'" in remarks
    catalogue, remarks = warned(read_catalogue, path, columns={"cost": "supply_price"})
    assert (catalogue.costs, remarks) == ((3, 0.45), "")


def test_empty_cost_is_told_by_its_row(warned):
    assert "empty in row 2 ('Rye')" in warned(read_catalogue, EXPORTS / "one-cost-blank.csv")[1]


def test_count_column_multiplies_a_row():
    log = read_log(EXPORTS / "log-with-count-column.csv")
    assert log.counts == {(0, 1): {0: 10, 1: 90, -1: 200}}


def test_return_in_a_log_is_no_purchase(warned):
    log, remarks = warned(read_log, EXPORTS / "log-with-quantity-and-return.csv")
    assert log.counts == {(0, 1): {0: 1, 1: 1, -1: 1}}
    assert "column 'quantity'" in remarks


def test_german_total_is_no_product(warned):
    catalogue, remarks = warned(read_catalogue, EXPORTS / "total-row-german.csv")
    assert catalogue.names == ("Rye", "Bagel")
    assert "'Summe' in row 4" in remarks


def test_products_below_cost_are_left_out_in_one_warning(warned, save):
    catalogue, remarks = warned(read_catalogue, EXPORTS / "below-cost.csv")
    assert (catalogue.names, catalogue.attractions) == (("Rye",), (0.5,))
    assert remarks.endswith("below cost: 'Milk' in row 2, 'Eggs' in row 4")
    assert catalogue.positions_in(read_log(save("offered,choice\nMilk|Rye,\n"))) == [1]


def test_ordering_columns_are_read():
    catalogue = read_catalogue(EXPORTS / "on-hand-case-pack.csv")
    assert catalogue.on_hand == (30, 5)
    assert catalogue.minimum == catalogue.case_pack == (12, 24)


def test_float_id_is_the_whole_number():
    log = read_log(EXPORTS / "log-float-ids.csv")
    assert (log.names, log.counts) == (("101", "102"), {(0, 1): {0: 1, 1: 1, -1: 1}})


def test_utf8_is_read_as_such_whatever_the_option_says():
    catalogue, log = read_shop_files(
        EXPORTS / "czech-cp1250.csv", log=EXPORTS / "czech-log-utf8.csv", encoding="cp1250"
    )
    assert catalogue.names == log.names == ("Rohlík", "Chléb žitný", "Koláč", "Věneček", "Řez")


def test_variant_without_a_name_is_refused(refusal):
    message = refusal(read_catalogue, EXPORTS / "variants-under-one-title.csv")
    assert "row 3" in message
    assert "each variant" in message


def test_till_lines_are_added_up_less_returns(units):
    sales = read_sales(EXPORTS / "till-lines.csv")
    assert sales.dates == (date(2025, 3, 1), date(2025, 3, 8), date(2025, 3, 15))
    assert units(sales) == {"Rye": [2, 3, 2], "Bagel": [4, 0, 2], "Custom Amount": [0, 0, 1]}
    assert (sales.sold_out, sales.stocked, sales.customers) == (None, None, None)


def test_rows_are_units_where_no_column_counts_them(units):
    sales = read_sales(EXPORTS / "row-per-unit.csv")
    assert sales.dates == (date(2025, 2, 28), date(2025, 3, 1), date(2025, 3, 3))
    assert units(sales) == {"Rye": [2, 1, 0], "Bagel": [1, 0, 2]}
    assert sales.offered.all()


def test_tickets_have_their_products_across(units):
    sales = read_sales(EXPORTS / "tickets-wide.csv")
    assert sales.dates == (date(2025, 7, 11), date(2025, 7, 13))
    assert units(sales) == {"rye": [2, 1], "bagel": [2, 0]}


def test_vending_file_asks_for_its_column_and_its_machine(refusal, units):
    path, columns = EXPORTS / "two-machines.csv", {"date": "TransDate", "sold": "RQty"}
    message = refusal(read_sales, path)
    assert "Machine, Product, TransDate, RQty, MQty, Prcd Date" in message
    assert "--column sold=RQty" in message
    assert "--where Machine=Library" in refusal(read_sales, path, columns=columns)
    sales = read_sales(path, columns=columns, where={"Machine": "Library"})
    assert units(sales) == {"Water": [1, 3], "Cola": [2, 0]}


def test_stock_tells_what_sold_out_and_what_was_not_offered():
    columns = {"date": "Datum", "product": "Artikel", "stocked": "Gebacken", "sold": "Verkauft"}
    sales = read_sales(EXPORTS / "baked-and-sold.csv", columns=columns)
    assert [day.day for day in sales.dates] == [3, 4, 5]
    assert sales.sold_out.T.tolist() == [[True, False, False], [False, True, True]]
    assert sales.offered.T.tolist() == [[True, True, False], [True, True, True]]
    assert sales.stocked.T.tolist() == [[20, 20, 0], [40, 40, 35]]
