from xml.etree import ElementTree

from assortment_gym.output.html_table import html_table
from assortment_gym.output.result_table import best_in_columns


def test_users_text_stays_text_in_every_part_of_the_table():
    text = '<i>"a" & $b$</i>'
    page = ElementTree.fromstring(html_table(text, [text], [[text]], notes=[text]))
    assert [page.find(f".//{tag}").text for tag in ("caption", "th", "td", "p")] == [text] * 4
    assert "mathjax_ignore" in page.get("class")


def test_all_that_tie_are_best_unless_none_is_worse():
    rows = [[1.0, 5, None], [{"mean": 1.0, "low": 0, "high": 9}, 5, 2], [3.0, 5, 4]]
    assert best_in_columns(rows, {0: min, 1: max, 2: max}) == {(0, 0), (1, 0), (2, 2)}
