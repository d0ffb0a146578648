import io
from dataclasses import replace

import numpy as np
import pytest

from assortment_gym.benchmarks import sweep

SHARE = "share_of_best_profit"


@pytest.fixture(scope="module")
def result():
    shelves = [[1, 0, 0, 0, 0], [1, 2, 1, 1, 1], [0, 0, 0, 0, 0]]
    agents = {"shelf": "fixed", "<b>$&": "random"}
    return sweep("meta-small", agents, 5, 3, over={"shelf.levels": shelves})


def with_values(result, values):
    return replace(result, key="k", values=values, comparisons=result.comparisons[: len(values)])


def legend_of(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def test_frame_has_each_races_means_and_interval_ends(result):
    frame = with_values(result, [4, None, 2]).to_frame()
    assert frame["value"].tolist() == [4, 4, None, None, 2, 2]
    assert frame["agent"].tolist() == ["shelf", "<b>$&"] * 3
    totals = result.comparisons[1].summary["agents"]["shelf"]
    for measure in "regret", SHARE:
        cells = frame.loc[2, [measure, f"{measure}_low", f"{measure}_high"]]
        assert cells.tolist() == [totals[measure][end] for end in ("mean", "low", "high")]


def test_best_value_is_the_full_shelf(result):
    assert result.best("shelf") == [1, 2, 1, 1, 1]
    with pytest.raises(ValueError, match="did you mean 'shelf'"):
        result.best("shelv")


@pytest.mark.parametrize("measure", ["regret", SHARE])
def test_plot_joins_the_means_in_the_order_of_the_numbers(result, measure):
    (axes,) = with_values(result, [3, 1, 2]).plot(measure=measure).axes
    rows = [row for row in result.rows() if row["agent"] == "shelf"]
    expected = [[x, rows[index][measure]] for x, index in [(1, 1), (2, 2), (3, 0)]]
    assert axes.lines[0].get_xydata().tolist() == expected
    band = axes.collections[0].get_paths()[0].vertices
    assert set(band[band[:, 0] == 3, 1]) == {rows[0][f"{measure}_low"], rows[0][f"{measure}_high"]}


@pytest.mark.parametrize(
    ("values", "scale", "expected"),
    [
        ([0.02, 0.04, 0.08], "auto", ("linear", "linear")),
        ([1, 50, 100], "auto", ("linear", "linear")),
        ([1, 0.03, 0.001], "auto", ("log", "linear")),
        ([0, 0.001, 1], "auto", ("symlog", "linear")),
        ([1, 0.03, 0.001], "linear", ("linear", "linear")),
        ([1, 2], "log", ("linear", "log")),
        ([1, 2], "loglog", ("log", "log")),
    ],
)
def test_axis_is_logarithmic_for_decades_or_on_request(result, values, scale, expected):
    (axes,) = with_values(result, values).plot(scale=scale).axes
    assert (axes.get_xscale(), axes.get_yscale()) == expected


@pytest.mark.parametrize(
    ("values", "ticks"),
    [
        ([True, False], ["True", "False"]),
        ([5, None, "a"], ["5", "None", "a"]),
        ([(1, 0.1 * 3), {"kind": "fixed"}], ["[1, 0.3]", "{kind: fixed}"]),
    ],
)
def test_values_that_are_no_numbers_keep_their_order(result, values, ticks):
    (axes,) = with_values(result, values).plot().axes
    assert [text.get_text() for text in axes.get_xticklabels()] == ticks
    assert axes.lines[0].get_linestyle() == "None"


def test_labels_are_mathematics_and_all_else_is_text(result):
    odd, labels = with_values(result, [r"$\nonsense$", "a_b"]), {"shelf": r"$\pi$", "k": r"$\mu$"}
    figure = odd.plot(labels=labels)
    figure.savefig(io.BytesIO(), dpi=20)
    assert legend_of(figure.axes[0])[:2] == [r"$\pi$", r"<b>\$&"]
    assert figure.axes[0].get_xlabel() == r"$\mu$"
    latex = odd.to_latex(labels=labels)
    for text in r"$\mu$", r"$\pi$", r"\&", r"a\_b":
        assert text in latex
    assert r"\nonsense" not in latex
    assert "<td" in odd._repr_html_()
    assert "&lt;b&gt;$&amp;" in odd._repr_html_()


@pytest.mark.parametrize("measure", ["regret", SHARE])
def test_latex_has_the_best_agent_of_each_value_in_bold(result, measure):
    lines = with_values(result, ["some", "full", "none"]).to_latex(measure=measure).splitlines()
    rows = {line.split()[0]: line.split(" & ")[1:] for line in lines if " & " in line}
    assert ["textbf" in cell for cell in rows["full"]] == [True, False]
    assert ["textbf" in cell for cell in rows["none"]] == [False, True]


def test_mixed_references_are_marked_in_the_plot_and_the_tables(result):
    first, second, third = result.comparisons
    second = replace(second, accounts=replace(second.accounts, against="the best known plan"))
    mixed = replace(with_values(result, [1, 2, 3]), comparisons=[first, second, third])
    (axes,) = mixed.plot().axes
    assert "best known" in legend_of(axes)[-1]
    hollow = [line.get_xdata().tolist() for line in axes.lines if line.get_mfc() == "white"]
    assert hollow == [[2], [2]]
    assert "optimal plan at k=1, 3; the best known plan at k=2" in mixed._repr_html_()
    assert mixed.to_latex().count("best known") == 1
    assert "best known" not in "".join(legend_of(result.plot().axes[0])) + result.to_latex()


def test_value_without_any_profit_has_no_share():
    result = sweep("small-1", "greedy", 3, 1, over={"arrivals.mean": [0, 3]})
    assert np.isnan(result.to_frame()[SHARE]).tolist() == [True, False]
    assert result.best("greedy") == 3
    assert result.plot().axes[0].get_ylabel().startswith("Regret")
    with pytest.raises(ValueError, match="no share"):
        with_values(result, [0]).best("greedy")


@pytest.mark.parametrize(
    "arguments", [{"measure": "score"}, {"scale": "loglog"}, {"scale": 2}, {"labels": {"x": "X"}}]
)
def test_bad_argument_of_plot_is_named(result, arguments):
    with pytest.raises(ValueError, match=next(iter(arguments))):
        result.plot(**arguments)
