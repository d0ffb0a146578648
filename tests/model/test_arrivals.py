import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

from assortment_gym.model.arrivals import as_arrivals, parse_arrivals
from tests import obvious


@pytest.mark.parametrize("text", ["80", "poisson:6.5", "negative_binomial:0.5,0.05"])
def test_arrivals_are_cut_where_the_tail_falls_below_1e_14(text):
    arrivals = parse_arrivals(text)
    law = obvious.arrival_law(arrivals.to_dict())
    assert law.sf(arrivals.max_customers) < 1e-14 <= law.sf(arrivals.max_customers - 1)
    assert arrivals.expected == pytest.approx(law.sf(np.arange(5000)).sum(), rel=1e-11)
    assert as_arrivals(arrivals.to_dict()) == arrivals


@pytest.mark.parametrize(
    "arrivals", [{"kind": "poisson", "mean": 6}, {"kind": "negative_binomial", "r": 2, "p": 0.3}]
)
def test_customers_follow_their_law(arrivals):
    envs = gym.make_vec("AssortInv-v0", 1000, arrivals=arrivals)
    envs.reset(seed=0)
    counts = np.concatenate([envs.step(np.ones((1000, 5)))[0]["customers"] for _ in range(50)])
    law = obvious.arrival_law(arrivals)
    expected = counts.size * np.append(law.pmf(np.arange(14)), law.sf(13))
    assert stats.chisquare(np.bincount(np.minimum(counts.ravel(), 14)), expected).pvalue > 1e-3
