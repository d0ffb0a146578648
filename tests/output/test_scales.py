import numpy as np
import pytest

from assortment_gym.output.figures import panels
from assortment_gym.output.scales import set_scale

CYCLES = [1, 10, 100]


def heights_in_the_plot(curves, scale):
    """Each point's height, from 0 at the lower edge to 1 at the upper, and the axis's note."""
    (axes,) = panels(1)
    axes.plot(CYCLES, np.transpose(curves))
    note = set_scale(axes, scale, curves)
    axes.get_ylim()  # applies any pending autoscaling
    to_axes = axes.transData - axes.transAxes
    return np.array([to_axes.transform(np.c_[CYCLES, curve])[:, 1] for curve in curves]), note


@pytest.mark.parametrize("others", [[], [[0, 0, 0]], [[0.5, -3, -40]]])
def test_log_axis_shows_every_point_and_equal_ratios_as_equal_steps(others):
    heights, note = heights_in_the_plot([[2, 20, 200], *others], "loglog")
    assert ((heights > 0) & (heights < 1)).all()
    first_step, second_step = np.diff(heights[0])
    assert first_step == pytest.approx(second_step)
    assert ("linear below" in note) == bool(others)


def test_log_axis_shows_a_regret_that_is_zero_throughout():
    heights, _ = heights_in_the_plot([[0, 0, 0]], "log")
    assert heights == pytest.approx(0.5)


def test_linear_scale_overrides_the_automatic_choice():
    curves = [[0, 1, 2], [0, 100, 200]]
    assert heights_in_the_plot(curves, "auto")[1] == ", log scale"
    assert heights_in_the_plot(curves, "linear")[1] == ""
