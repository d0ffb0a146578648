import sys

import pytest

from assortment_gym.output.text import data_frame, latex_table


@pytest.mark.parametrize(
    ("label", "written"),
    [
        ("a_b 5% & #1", r"a\_b 5\% \& \#1"),
        (r"\input{x}", r"\textbackslash{}input\{x\}"),
        ("[1cm]$^^5c~", r"{[}1cm{]}\$\textasciicircum{}\textasciicircum{}5c\textasciitilde{}"),
        ("a\n---b", r"a\textbackslash{}n-{}-{}-b"),
        ("x" * 31, "x" * 30 + r"\allowbreak{}x"),
    ],
)
def test_label_stays_text_in_latex(label, written):
    lines = latex_table(["agent", "loss"], [[label, {"mean": 5, "low": -10, "high": 20}]])
    assert lines.splitlines()[4] == written + r" & 5 ($-$10 to 20) \\"


def test_frame_without_pandas_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        data_frame([])
