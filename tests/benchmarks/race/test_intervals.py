import numpy as np
import pytest
from scipy import stats

from assortment_gym.benchmarks import compare
from assortment_gym.benchmarks.race.intervals import (
    draw_bands,
    interval,
    mean_and_bounds,
)
from assortment_gym.output.figures import panels
from assortment_gym.output.scales import set_scale
from assortment_gym.output.text import cell_text


@pytest.mark.parametrize(
    ("law", "runs", "least"),
    [
        (stats.norm(), 2, 0.92),
        (stats.norm(), 3, 0.9),
        (stats.norm(), 10, 0.91),
        (stats.expon(), 10, 0.88),
    ],
)
def test_interval_covers_the_mean_even_with_few_runs(law, runs, least):
    _, low, high = mean_and_bounds(law.rvs((runs, 600), random_state=0))
    assert least <= np.mean((low <= law.mean()) & (law.mean() <= high)) <= 0.98


def test_a_few_stuck_runs_stretch_the_interval_upwards_and_not_below_zero():
    runs = [3, 5, 2, 8, 4, 6, 3, 2, 2100, 2500]
    mean, low, high = interval(runs).values()
    assert stats.t.interval(0.95, 9, mean, stats.sem(runs))[0] < -200 < low
    assert high - mean > 1.5 * (mean - low)
    assert interval(runs, least=0) == interval(runs, least=0) | {"low": max(low, 0), "high": high}


def test_equal_runs_have_no_width_and_one_run_no_interval():
    assert interval([2.5] * 4) == {"mean": 2.5, "low": 2.5, "high": 2.5}
    assert interval([2.5]) == {"mean": 2.5, "low": None, "high": None}
    assert cell_text({"mean": 465.2, "low": 80.1, "high": 1175}) == "465 (80 to 1,175)"


def test_expected_regret_and_its_band_stay_above_zero():
    race = compare("small-1", "greedy", 400, 2, seed=1)
    greedy = race.summary["agents"]["greedy"]
    assert greedy["regret"]["low"] == 0 < greedy["regret"]["mean"]
    assert greedy["score"]["high"] == greedy["share_of_best_profit"]["high"] == 1
    (band,) = race.plot().axes[0].collections
    assert band.get_paths()[0].vertices[:, 1].min() == 0


def test_agents_far_apart_can_all_be_read_and_the_bands_are_explained():
    (axes,) = panels(1)
    curves = {"a": [[0, 9], [0, 11]], "b": [[0, 50], [0, 60]], "c": [[0, 1], [0, 900]]}
    legend = draw_bands(axes, [0, 1], curves)
    assert set_scale(axes, "auto", np.mean(list(curves.values()), axis=1))
    heights = (axes.transData - axes.transAxes).transform([[1, 10], [1, 55], [1, 450]])[:, 1]
    assert np.diff([0, *heights, 1]).min() > 0.1
    assert legend.texts[-1].get_text() == "95% interval of the mean"


def test_agents_near_each_other_keep_a_linear_scale():
    (axes,) = panels(1)
    curves = {"a": [[0, 9], [0, 9.1]], "b": [[0, 30], [0, 30.1]], "best": [[0, 0], [0, 0]]}
    draw_bands(axes, [0, 1], curves)
    assert not set_scale(axes, "auto", np.mean(list(curves.values()), axis=1))
