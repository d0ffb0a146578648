"""What a race's result gives a paper."""

import csv
import json

import pytest
from scipy import stats

from assortment_gym.agents import make_agent
from assortment_gym.benchmarks import Pretrained, compare
from assortment_gym.benchmarks.race import recorder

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
    assert r"the end & pretrained & " in race.to_latex()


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
