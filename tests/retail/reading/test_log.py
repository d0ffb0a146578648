import itertools
import tracemalloc

import pytest

from assortment_gym.data import read_log
from assortment_gym.retail.reading import size_limits


def test_customers_are_counted_by_assortment_and_choice(save):
    log = read_log(save("offered,choice\nRye|007,007\n007|Rye,007\nRye|007,\nBun|Rye,Rye\nBun\n"))
    assert log.names == ("Rye", "007", "Bun")
    assert log.counts == {(0, 1): {1: 2, -1: 1}, (0, 2): {0: 1}, (2,): {-1: 1}}


def test_spellings_of_one_name_are_one_product(save):
    log = read_log(save("offered,choice\n Pâté | Rye |,Rye\nRye||Pâté,Pa\u0302te\u0301\n"))
    assert log.names == ("Pâté", "Rye")
    assert log.counts == {(0, 1): {0: 1, 1: 1}}


def test_customer_at_an_empty_shelf_is_left_out(save):
    assert read_log(save("day,offered,choice\n1,Rye,Rye\n1,,\n")).counts == {(0,): {0: 1}}


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("Rye,Bun", "choice: 'Bun' was not offered in this row"),
        ("Rye|Bun,none", "choice: 'none' was not offered in this row"),
        ("Rye|Bun,bun", "choice: 'bun' was not offered in this row (the nearest is 'Bun')"),
        ("Rye|Bun| Rye,", "offered: 'Rye' is listed twice"),
        (",Rye", "offered: '' names no product"),
        ("|,", "offered: '|' names no product"),
        ("Total,", "offered: 'Total' looks like a row of totals"),
    ],
)
def test_impossible_row_is_refused_at_its_cell(save, refusal, row, expected):
    path = save(f"offered,choice\nRye|Bun,Bun\n{row}\n")
    assert refusal(read_log, path).startswith(f"{path}, row 3, column {expected}")


def test_products_beyond_the_limit_are_refused(save, refusal, monkeypatch):
    monkeypatch.setattr(size_limits, "MAX_PRODUCTS", 2)
    assert "'c' is one more than the limit" in refusal(read_log, save("offered,choice\na|b|c,\n"))


def test_memory_grows_neither_with_rows_nor_with_orderings(save):
    def peak_bytes(rows):
        orderings = itertools.islice(itertools.permutations("abcdefgh"), rows)
        path = save("offered,choice\n" + "".join(f"{'|'.join(o)},a\n" for o in orderings))
        tracemalloc.start()
        try:
            assert read_log(path).counts == {tuple(range(8)): {0: rows}}
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    # Keeping as little as one pointer a row would add 96 kB.
    assert peak_bytes(20_000) < peak_bytes(8_000) + 50_000
