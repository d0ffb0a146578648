"""The arguments for features, turnover, drift and traffic."""

import numpy as np
import pytest

from assortment_gym.envs import AssortInvEnv


@pytest.mark.parametrize(
    ("scenario", "arguments", "message"),
    [
        ("small-1", {"features": np.ones((4, 2))}, r"features .* 5 rows .* shape \(4, 2\)"),
        ("small-1", {"features": [1, 2, 3, 4, 5]}, r"features .* shape \(5,\)"),
        ("small-1", {"features": [[1]] * 4 + [[1, 2]]}, "features must be"),
        ("small-1", {"features": [[1]] * 4 + [[np.nan]]}, r"features\[4\]\[0\] .* nan"),
        ("small-1", {"features": 101}, "limit of 100"),
        ("small-1", {"features": 2.5}, "features must be a whole number"),
        ("small-1", {"features": True}, "features must be a number"),
        ("small-1", {"features": 2, "explained": 0.5}, "explained needs attractions"),
        (
            "drift-20",
            {"attractions": {"lognormal": [0, 1], "explained": 1}},
            "explained needs feat",
        ),
        ("drift-20", {"explained": 0.5, "features": np.ones((20, 2))}, "explained needs features"),
        ("launches-100", {"explained": 1.1}, "explained must be from 0 to 1"),
        ("launches-100", {"features": np.ones((100, 2))}, "turnover .* array of features"),
        ("launches-100", {"carryover": True}, "turnover cannot be combined with carryover"),
        ("launches-100", {"lead_time": 1}, "turnover .* lead_time"),
        ("launches-100", {"turnover": 2}, "turnover must be from 0 to 1"),
        ("sushi-20", {"turnover": 0.1}, "turnover .* not fixed"),
        ("small-1", {"drift": -0.1}, "drift must be from 0"),
        ("small-1", {"traffic": [1, -1]}, r"traffic\[1\] must be at least 0"),
        ("small-1", {"traffic": [0, 0]}, "traffic is all zero"),
        ("small-1", {"traffic": []}, "traffic must be a list"),
        ("small-1", {"traffic": 2}, "traffic must be a list"),
        ("small-1", {"traffic": [1] * 1001}, "limit of 1,000"),
        ("small-1", {"traffic": [1, 1e9]}, "traffic can bring too many"),
    ],
)
def test_bad_change_is_refused_by_its_cause(scenario, arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        AssortInvEnv(scenario, **arguments)
