"""The leaderboard's tables and picture show the figures of the races that they are given."""

import pytest

from assortment_gym.benchmarks.race.standings import markdown, plot_losses


def totals(share, regret_from="expected profit", memorised=False):
    return {
        "share_of_best_profit": {"mean": share, "low": share - 0.02, "high": share + 0.01},
        "regret": {"mean": 40.0, "low": 25.0, "high": 70.0},
        "regret_from": regret_from,
        "memorised": memorised,
    }


RACES = {
    "near": {"first": totals(0.9), "last": totals(0.5, "realised profit")},
    "far": {"first": totals(0.8), "between": totals(0.95, memorised=True), "last": totals(0.6)},
}


def test_table_keeps_the_order_of_agents_and_marks_noisy_and_memorised_results():
    assert markdown(RACES, "regret").splitlines() == [
        "| | near | far |",
        "|---|---:|---:|",
        "| `first` | 40 (25 to 70) | 40 (25 to 70) |",
        "| `between` |  | 40 (25 to 70) ‡ |",
        "| `last` | 40 (25 to 70) † | 40 (25 to 70) |",
    ]


def test_brief_table_has_percentages():
    assert "| `last` | 50.00% | 60.00% |" in markdown(RACES, "share_of_best_profit", brief=True)


def test_picture_shows_each_loss_with_its_interval_on_the_line_of_its_race():
    (axes,) = plot_losses(RACES).axes
    band, point = axes.lines[4:6]
    assert band.get_xdata() == pytest.approx([0.04, 0.07])
    assert point.get_xdata() == pytest.approx([0.05])
    assert point.get_label() == "between"
    assert axes.get_yticklabels()[round(point.get_ydata()[0])].get_text() == "far"
