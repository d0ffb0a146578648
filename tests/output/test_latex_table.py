import re
import string

import numpy as np
import pytest

from assortment_gym.output.labels import Markup
from assortment_gym.output.latex_table import latex_table
from assortment_gym.output.latex_text import escaped
from tests.typesetting import complaints_of_pdflatex


def interval(mean, half_width):
    return {"mean": mean, "low": mean - half_width, "high": mean + half_width}


@pytest.mark.parametrize(
    ("label", "written"),
    [
        ("a_b 5% & #1", r"a\_b 5\% \& \#1"),
        (r"\input{x}", r"\textbackslash{}input\{x\}"),
        ("[1cm]$^^5c~", r"{[}1cm{]}\$\textasciicircum{}\textasciicircum{}5c\textasciitilde{}"),
        ("a\n---b", r"a\textbackslash{}n-{}-{}-b"),
        ("ε_1 ≤ $2", r"\ensuremath{\varepsilon}\_1 \ensuremath{\leq} \$2"),
        ("cre\u0300me naïve", r"cr\`{e}me na\"{\i}ve"),
        (Markup(r"$ε_1$ \& 中"), r"$\ensuremath{\varepsilon}_1$ \& 中"),
    ],
)
def test_label_stays_text_and_a_display_name_stays_latex(label, written):
    assert escaped(label) == written


def test_letter_that_pdflatex_lacks_is_shown_as_its_code_point_with_a_warning():
    with pytest.warns(UserWarning, match="中.*labels="):
        assert "U+4E2D" in latex_table(["agent"], [["中"]])


def test_column_has_one_precision_and_the_given_cells_are_bold():
    rows = [["a", interval(0.5, 0.125), 3, 0.031], ["b", interval(-1200.0, 40), None, 2.5]]
    assert latex_table(["agent", "x", "y", "z"], rows, bold={(0, 1)}).splitlines()[5:7] == [
        r"a & \textbf{0.50} [0.38, 0.62] & 3 & 0.031 \\",
        r"b & $-$1\,200.00 [$-$1\,240.00, $-$1\,160.00] & -- & 2.500 \\",
    ]


def test_race_with_large_losses_stays_one_table():
    row = ["explore-then-commit", "online", *[interval(-250_000.0, 4000)] * 4]
    assert latex_table(list("abcdef"), [row]).count("toprule") == 1


def test_table_that_is_too_wide_continues_underneath_and_loses_no_cell():
    row = ["first", *(interval(1000.0 * column, 0.25) for column in range(1, 10))]
    table = latex_table(["value", *"abcdefghi"], [row])
    assert table.count("first") == table.count("toprule") > 1
    assert re.findall(r"(\d)\\,000\.00", table) == list("123456789")


@pytest.mark.filterwarnings("ignore:pdflatex cannot typeset")
def test_any_labels_and_numbers_compile_within_the_page(tmp_path):
    rng = np.random.default_rng(0)
    latin_and_greek = "".join(map(chr, range(0xA0, 0x400)))
    alphabets = [string.printable, string.ascii_lowercase + "_- ", "WM", "中ж🙂", latin_and_greek]

    def label():
        letters = list(alphabets[rng.integers(len(alphabets))])
        return "".join(rng.choice(letters, rng.integers(1, 40)))

    def number():
        mean = rng.normal() * 10.0 ** rng.integers(-2, 7)
        return interval(mean, abs(mean) / 20)

    every_character = latin_and_greek + "".join(map(chr, range(0x2010, 0x2270)))
    tables = [latex_table(["a"], [[part]]) for part in re.findall(".{1,40}", every_character)]
    for columns in rng.integers(1, 9, size=40):
        rows = [[label(), *(number() for _ in range(columns))] for _ in range(2)]
        tables.append(latex_table([label() for _ in rows[0]], rows, bold={(0, 1)}))
    assert complaints_of_pdflatex(tables, tmp_path) == []
