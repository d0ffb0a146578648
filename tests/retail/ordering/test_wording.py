import re

import pytest

from assortment_gym.cli import main
from assortment_gym.retail.ordering import wording
from tests.retail.ordering.orders import (
    SHOPS,
    order_from,
)

pytestmark = pytest.mark.filterwarnings("ignore:.*were not on offer")


def test_table_shows_the_last_four_such_weekdays():
    printout = wording.of_order(order_from("level-shift"))
    assert (printout.header[2], printout.rows[0][2]) == ("last 4 Mondays", "10 17 16 29")


def test_product_whose_only_sale_is_left_out_is_not_said_never_to_have_sold(plan):
    said = plan("sold-once")
    assert "'Wedding favour' sold only on 2025-03-09, which was left out" in said
    assert "never sold" not in said


def test_product_that_sold_before_the_days_that_count_is_said_to_be_just_that(plan, capsys):
    assert main(["fit", str(SHOPS / "sold-earlier.csv"), "--since", "2025-03-24"]) == 0
    for said in (capsys.readouterr().err, plan("sold-earlier", "--since", "2025-03-24")):
        assert "'Spice bun' did not sell on the days that were used" in said
        assert not re.search("never sold|no price", said)


def test_long_tail_that_is_not_ordered_is_counted_in_the_text_and_listed_in_the_files(
    plan, tmp_path
):
    said = plan("long-tail", "--out", str(tmp_path))
    assert len(re.findall("^Card", said, re.MULTILINE)) == 15
    assert "235 products are not ordered" in said
    assert len((tmp_path / "order.csv").read_text().splitlines()) == 251
    assert len(plan("long-tail", "--json")["order"]) == 250


def test_long_catalogue_with_nothing_to_order_has_no_table(plan):
    said = plan("long-tail", "--capacity", "0")
    assert re.search("Order 0 units .*\n250 products are not ordered", said)
