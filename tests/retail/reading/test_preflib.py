import pytest

from assortment_gym.data import read_preflib

# First places: Rye 3 + 3/2, Crème 9, Bun 3/2, Pie 1.
CURRENT = """\
# DATA TYPE: toi
# NUMBER VOTERS: 16
# ALTERNATIVE NAME 1: Rye
# ALTERNATIVE NAME 2: Crème: big, sweet
# ALTERNATIVE NAME 3: Bun
# ALTERNATIVE NAME 4: Pie
9: 2,{1,3},4
3: 1
3: {1, 3}, 2
1: 4,2
"""
OLD = "4\n1,Rye \n2,Crème: big, sweet\n3,Bun\n4,Pie\n16,16,4\n9,2,{1,3},4\n3,1\n3,{1,3},2\n1,4,2\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("text", [CURRENT, OLD], ids=["current", "old"])
def test_attractions_are_first_places_over_those_of_the_rest(save, text, encoding):
    attractions = read_preflib(save(text.replace("\n", "\r\n\r\n").encode(encoding)), 2)
    assert list(attractions.items()) == [("Crème: big, sweet", 9 / 2.5), ("Rye", 4.5 / 2.5)]


def test_equal_alternatives_keep_the_order_of_the_file(save):
    assert read_preflib(save("3\n1,c\n2,b\n3,a\n3,3,1\n3,{3,2,1}\n"), 2) == {"c": 1, "b": 1}


@pytest.mark.parametrize("products", [-1, 0, 4, 1.5])
def test_products_must_leave_an_alternative_over(save, refusal, products):
    assert f"cannot keep {products} of its 4" in refusal(read_preflib, save(CURRENT), products)


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("1: 4,2", "1: 2,4", "no voter ranks first an alternative outside the top 3"),
        ("1: 4,2", "", "row 2: declares 16 voters, but the rankings add up to 15"),
        ("1: 4,2", "1: 4,5", "row 10: alternative 5 has no name"),
        ("1: 4,2", "1: {4,4}", "row 10: '1: {4,4}' ranks an alternative twice"),
        ("1: 4,2", "1: {4,2", "row 10: '1: {4,2' is not a ranking"),
        ("4: Pie", "4: Rye", "row 6: 'Rye' is listed twice"),
        ("4: Pie", "3: Pie", "row 6: alternative 3 is named twice"),
        ("toi", "cat", "row 1: the data type is 'cat'"),
        (CURRENT, "# TITLE: nothing\n", "holds no rankings"),
        (CURRENT, OLD.replace("4\n", "5\n", 1), "row 7: '9,2,{1,3},4' is not totals"),
    ],
)
def test_wrong_file_is_refused_with_its_cause(save, refusal, old, new, expected):
    assert expected in refusal(read_preflib, save(CURRENT.replace(old, new)), 3)
