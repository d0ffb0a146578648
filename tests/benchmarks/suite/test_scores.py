"""The score's formula and intervals, on made-up profits."""

from xml.etree import ElementTree

import numpy as np
import pytest
from scipy import stats

from assortment_gym.benchmarks import SUITE
from assortment_gym.benchmarks.suite.scores import estimate_loss, percentile_interval, score_of
from assortment_gym.benchmarks.suite.stored_results import Outcome
from assortment_gym.benchmarks.suite.suite_result import SuiteResult

TASKS = ["small-2", "fresh-10", "grocer-20"]


def earning(shares, **status):
    return {
        name: Outcome(np.resize(100 * np.array(share), SUITE[name].runs).tolist(), **status)
        for name, share in zip(TASKS, shares, strict=True)
    }


def result_of(agents, baselines):
    references = {name: [100.0] * SUITE[name].runs for name in TASKS}
    return SuiteResult(TASKS, agents, baselines, references, [])


@pytest.mark.parametrize(
    ("profits", "score"),
    [([9, 90], 100 / 3), ([10, 98], 200 / 3), ([12, 78], 200 / 3), ([11, 100], 100), ([-5, 0], 0)],
)
def test_loss_is_averaged_over_seeds_before_it_is_clipped(profits, score):
    assert score_of(estimate_loss("task", profits, [10, 100]))[0] == pytest.approx(score)


def test_interval_of_few_seeds_is_as_wide_as_students():
    losses = np.random.default_rng(0).normal(0.1, 0.01, 8)
    found = percentile_interval(estimate_loss("task", (1 - losses).tolist(), [1] * 8))
    students = stats.t.interval(0.95, 7, losses.mean(), stats.sem(losses))
    assert found["high"] - found["low"] == pytest.approx(students[1] - students[0], rel=0.07)


def test_pairing_shows_a_difference_that_separate_intervals_hide():
    losses = np.array([0.04, 0.06, 0.08, 0.12])
    near, far = (earning([1 - k * losses] * 3, protocol="online") for k in (1, 1.1))
    result = result_of({"mine": near}, {"base": far})
    mine, base = result.summary["agents"]["mine"], result.summary["baselines"]["base"]
    assert mine["score"]["low"] < base["score"]["mean"]
    lead = pytest.approx(dict.fromkeys(("mean", "low", "high"), 100 * np.log10(1.1) / 3))
    assert mine["ahead_of"]["base"] == result.difference("mine", "base") == lead


def test_task_counts_once_overall_and_under_each_of_its_tags_and_marks_follow():
    mine = earning([0.999, 0.9, 0.99], protocol="pretrained")
    mine["small-2"] = Outcome(mine["small-2"].profits, "pretrained", memorised=True)
    other = earning([0.9, 0.9, 0.9], protocol="online") | {"grocer-20": Outcome(refused="no")}
    result = result_of({"a_b": mine}, {"a_b": other})
    header, rows = result.table()
    assert header[3:] == ["paper", "censored", "look-ahead", "change", "refused"]
    assert [[*row[:2], round(row[2]["mean"]), *row[3:]] for row in rows] == [
        ["a_b", "memorised", 67, 100, 67, 50, 67, 0],
        ["a_b (stored)", "online", 22, 33, 0, 17, 0, 1],
    ]
    assert r"a\_b & memorised & \textbf{66.7} " in result.to_latex()
    _, paper, censored, *_ = result.plot().axes
    assert [line.get_marker() for line in paper.lines[1::2]] == ["^", "o"]
    assert [line.get_marker() for line in censored.lines[1::2]] == ["s", "o"]
    assert censored.lines[-1].get_markerfacecolor() == "white"


def test_ranking_takes_display_names_and_has_each_columns_highest_score_in_bold():
    mine = earning([0.999, 0.9, 0.99], protocol="online")
    other = earning([0.9, 0.99, 0.9], protocol="online")
    result = result_of({"<a>": mine}, {"<a>": other})
    _, *rows = ElementTree.fromstring(result._repr_html_()).iter("tr")
    assert [row[0].text for row in rows] == ["<a>", "<a> (stored)"]
    assert [[bold.text for bold in row.iter("b")] for row in rows] == [
        ["66.7", "100", "67", "67"],  # the two tie on the tag look-ahead
        [],
    ]
    labels = {"<a> (stored)": "$a_0$"}
    assert "$a_0$" in result.to_latex(labels=labels)
    ticks = result.plot(labels=labels).axes[0].get_yticklabels()
    assert [tick.get_text() for tick in ticks] == ["<a>", "$a_0$"]
    for show in result.plot, result.to_latex:
        with pytest.raises(ValueError, match="'b', which is not the label of an agent"):
            show(labels={"b": "B"})


def test_task_on_which_an_agent_clearly_beats_the_reference_is_named():
    result = result_of({"mine": earning([1, [1.02, 1.03], [0.9, 1.12]], protocol="online")}, {})
    tasks = result.summary["agents"]["mine"]["tasks"]
    assert [tasks[name]["beats_reference"] for name in TASKS] == [False, True, False]
    (note,) = result.notes()
    assert all(word in note for word in ("mine", "beats", "fresh-10"))
    assert note in str(result)
