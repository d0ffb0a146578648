import numpy as np
import pytest

from assortment_gym.estimation import likelihood
from assortment_gym.estimation.likelihood import MaximumLikelihood
from assortment_gym.estimation.running_likelihood import RunningLikelihood
from tests.playing import make, play


@pytest.mark.parametrize("rarest", [0.1, 1e-4, 0])
def test_updates_stay_with_the_full_fit(rarest):
    attractions = np.append(np.linspace(0.1, 0.4, 19), rarest)
    env = make(attractions=attractions, prices=1, arrivals={"kind": "poisson", "mean": 60})
    full, running = MaximumLikelihood(20), RunningLikelihood(20)
    for cycle, (_, observation, _, _) in enumerate(play("fixed", env, 900)):
        for each in full, running:
            each.add_cycle(observation["sales"], observation["exposure"])
        estimate = running.estimate()
        if cycle % 23 == 0:
            np.testing.assert_allclose(estimate, full.estimate(), rtol=1e-5, atol=1e-9)
    assert len(full.assortments.nodes) > 5000


def test_ucb_mle_sweeps_as_many_assortments_a_cycle_late_as_early(monkeypatch):
    swept, sweep = [], likelihood._sweep

    def counted(first, stop, *rest):
        swept[-1] += stop - first
        sweep(first, stop, *rest)

    monkeypatch.setattr(likelihood, "_sweep", counted)
    for cycles in 750, 3000:
        swept.append(0)
        play("ucb-mle", make("sushi-20", horizon=cycles), cycles, oracle="lp")
    assert swept[1] < 6 * swept[0]  # a full fit every cycle makes it 16
