"""What a race's result gives a paper."""

import csv
import json
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy import stats

from assortment_gym.agents import make_agent
from assortment_gym.benchmarks import Pretrained, compare, run_suite, trace
from assortment_gym.benchmarks.race import recorder
from assortment_gym.output import figures
from tests.typesetting import complaints_of_pdflatex

LONG = "a_very_long_label_" * 4 + "the end"


@pytest.fixture(scope="module")
def race():
    even = Pretrained(lambda env: make_agent("fixed", env))
    return compare("meta-small", {"ucb": "ucb", "thompson": "thompson", LONG: even}, 40, 12)


def test_difference_is_paired_by_seed(race):
    ucb, thompson = (
        [row["regret"] for row in race.rows() if (row["agent"], row["cycle"]) == (label, 40)]
        for label in ("ucb", "thompson")
    )
    low, high = stats.ttest_rel(ucb, thompson).confidence_interval()
    found = race.difference("ucb", "thompson")
    assert found["mean"] == pytest.approx((low + high) / 2)
    assert found["high"] - found["low"] == pytest.approx(high - low, rel=0.02)
    assert race.difference("ucb", "ucb") == {"mean": 0, "low": 0, "high": 0}
    with pytest.raises(ValueError, match="did you mean 'thompson'"):
        race.difference("ucb", "tompson")


def test_table_holds_each_agent_against_the_best(race):
    header, rows = race.table()
    behind = {row[0]: row[header.index("behind best")] for row in rows}
    assert behind["thompson"] is None
    assert behind["ucb"] == race.difference("ucb", "thompson")


def test_table_keeps_the_score_and_ends_with_the_share_that_is_shown_in_its_place(race):
    header, rows = race.table()
    assert header[5:] == ["score", "share of best profit"]
    ucb = race.summary["agents"]["ucb"]
    assert rows[0][5:] == [ucb["score"], ucb["share_of_best_profit"]]
    assert "score" not in race.to_latex()
    shown = list(ElementTree.fromstring(race._repr_html_()).iter("tr"))
    assert [cell.text for cell in shown[0]] == [*header[:5], header[6]]
    assert float(shown[1][-1].text) == pytest.approx(ucb["share_of_best_profit"]["mean"], abs=0.005)


def test_least_regret_and_highest_share_are_bold(race):
    _, *rows = ElementTree.fromstring(race._repr_html_()).iter("tr")
    for column in 2, 5:
        assert [row[0].text for row in rows if row[column].find("b") is not None] == ["thompson"]
    (line,) = (line for line in race.to_latex().splitlines() if line.startswith("thompson"))
    is_bold = ["textbf" in cell for cell in line.split(" & ")]
    assert is_bold == [False, False, True, False, True, True]


def test_display_name_is_set_as_written_and_keeps_the_agents_colour(race):
    labels = {"ucb": r"UCB, $\alpha_t$"}
    assert labels["ucb"] in race.to_latex(labels=labels)
    (axes,) = race.plot(labels=labels).axes
    assert axes.get_legend().texts[0].get_text() == r"UCB, $\alpha_t$ (online)"
    assert axes.lines[0].get_color() == figures.BLUE


@pytest.mark.parametrize(
    ("scale", "x", "y"),
    [("linear", "linear", "linear"), ("log", "linear", "log"), ("loglog", "log", "log")],
)
def test_plot_has_the_scale_that_was_asked_for(race, scale, x, y):
    (axes,) = race.plot(scale=scale).axes
    assert (axes.get_xscale(), axes.get_yscale()) == (x, y)
    assert ("log scale" in axes.get_ylabel()) == (y == "log")


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"scale": "semilog"}, ValueError, "scale.*'loglog'.*'semilog'"),
        ({"labels": {"UCB": "x"}}, ValueError, "'UCB'.*choose from 'ucb'"),
        ({"labels": ["x"]}, TypeError, "labels must be a dict"),
        ({"labels": {"ucb": 1}}, TypeError, "must be a string"),
        ({"labels": {"ucb": r"$\alpah$"}}, ValueError, "alpah.* from labels"),
    ],
)
def test_bad_scale_or_labels_are_refused_before_anything_is_drawn(race, arguments, error, words):
    (axes,) = figures.panels(1)
    with pytest.raises(error, match=words):
        race.plot(axes, **arguments)
    assert not axes.lines


def test_tables_of_a_race_and_of_the_suite_compile_within_the_page(race, tmp_path):
    suite = run_suite()
    name = r"Thompson sampling with $\varepsilon = 10^{-3}$ and a prior of our own"
    tables = [
        result.to_latex(labels=labels)
        for result in (race, suite)
        for labels in (None, {"thompson": name})
    ]
    assert complaints_of_pdflatex(tables, tmp_path) == []
    assert all(table.count("toprule") == 1 for table in tables)


@pytest.mark.usefixtures("unsaved_figures")
def test_frame_has_the_columns_and_rows_of_the_csv(race, tmp_path):
    race.save(tmp_path)
    header, *rows = csv.reader((tmp_path / "runs.csv").read_text().splitlines())
    frame = race.to_frame()
    assert list(frame.columns) == header
    assert frame["regret"].tolist() == [float(row[header.index("regret")]) for row in rows]


def test_long_label_is_marked_and_leaves_the_curves_their_room(race):
    figure = race.plot()
    figure.draw_without_rendering()
    (axes,) = figure.axes
    legend = axes.get_legend()
    assert legend.texts[0].get_text() == "ucb (online)"
    assert legend.texts[2].get_text().endswith("(pretrained)")
    assert axes.bbox.width > figure.bbox.width / 2
    assert axes.bbox.x1 < legend.get_window_extent().x0
    assert legend.get_window_extent().x1 <= figure.bbox.x1


def test_race_says_who_beats_a_best_known_reference_by_more_than_its_interval():
    """With a lead time of 3, the tuned rule earns less than the optimal policy."""
    agents = {"optimum": "clairvoyant(reference=optimal)", "rule": "clairvoyant", "blind": "random"}

    def race(cycles, seeds):
        return compare("lost-sales", agents, cycles, seeds, reference="heuristic", lead_time=3)

    clear = race(3000, 4)
    beats = {label: each["beats_reference"] for label, each in clear.summary["agents"].items()}
    assert beats == {"optimum": True, "rule": False, "blind": False}
    (note,) = clear.notes()
    assert "'optimum' beats the best known policy" in note
    assert note in str(clear)
    for unclear in race(300, 4), race(3000, 1):
        assert unclear.summary["agents"]["optimum"]["regret"]["mean"] < 0
        assert unclear.notes() == []


@pytest.mark.parametrize("regrets", [[-1, -2, -3], [-1, 0.5, 2]])
def test_interval_of_expected_regret_reaches_below_zero_if_a_run_beat_the_reference(regrets):
    race = compare("small-1", ["fixed"], cycles=1, seeds=3)
    accounts = replace(race.accounts, regret={"fixed": np.array(regrets, float)[:, None]})
    totals = replace(race, accounts=accounts).summary["agents"]["fixed"]
    assert totals["regret_from"] == "expected profit"
    assert totals["regret"]["low"] < min(0, np.mean(regrets))
    assert totals["share_of_best_profit"]["high"] > 1


@pytest.mark.parametrize("play", [compare, trace])
def test_horizon_that_cycles_overrides_is_warned_of(play, recwarn):
    play("small-1", "fixed", cycles=2, horizon=2)
    assert not recwarn
    with pytest.warns(UserWarning, match="horizon has no effect"):
        play("small-1", "fixed", cycles=2, horizon=9)


def test_out_holds_strict_json_and_a_row_per_run_and_checkpoint(tmp_path):
    race = compare(
        "small-1", {"=1+1 $x$": "ucb", "_b": "fixed(levels=[2,1,1,1,1])"}, 50, 1, out=tmp_path
    )
    summary = json.loads((tmp_path / "summary.json").read_text(), parse_constant=pytest.fail)
    assert summary == race.summary
    assert summary["agents"]["_b"]["regret"] == {"mean": 0, "low": None, "high": None}
    rows = list(csv.DictReader((tmp_path / "runs.csv").read_text().splitlines()))
    assert [int(row["cycle"]) for row in rows] == 2 * recorder.checkpoints(50)
    assert rows[0]["agent"] == "'=1+1 $x$"
    assert [text.get_text() for text in race.plot().axes[0].get_legend().texts] == [
        r"=1+1 \$x\$",
        "_b",
    ]
    assert (tmp_path / "regret.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "shop", [{"capacity": 0}, {"prices": 0}, {"arrivals": {"kind": "fixed", "count": 0}}]
)
@pytest.mark.usefixtures("unsaved_figures")
def test_with_nothing_to_earn_there_is_no_regret_and_no_score(shop, tmp_path):
    agents = compare("small-1", "ucb,ppo", 5, 2, out=tmp_path, **shop).summary["agents"]
    assert [(each["regret"]["mean"], each["score"]) for each in agents.values()] == [(0, None)] * 2
