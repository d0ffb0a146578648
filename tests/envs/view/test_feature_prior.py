import numpy as np
import pytest
from scipy.optimize import minimize

from assortment_gym.envs import RLView
from assortment_gym.envs.view.feature_prior import FeaturePrior
from tests.envs.view.views import LAUNCHES, column, demand_of, either_feedback
from tests.playing import make


@either_feedback
def test_features_tell_a_new_products_demand_before_it_has_sold(feedback):
    law = {"attractions": {"lognormal": [-2.2, 0.9], "explained": 0.95}, "features": 3}
    env = RLView(make(feedback=feedback, **LAUNCHES | law))
    env.reset(seed=2)
    pairs = []
    for cycle in range(1, 200):
        env.step(np.full(12, 0.5))
        is_new = env.raw_observation["launched"] == cycle
        pairs += [*np.log1p([env.action(np.zeros(12)), demand_of(env)]).T[is_new]]
    assert np.corrcoef(np.transpose(pairs))[0, 1] > 0.9


def test_running_regression_ends_at_the_negative_binomial_mode():
    rng = np.random.default_rng(0)
    design = np.column_stack([np.ones(2000), rng.normal(size=(2000, 2))])
    exposure = rng.uniform(0, 300, 2000)
    sales = rng.poisson(exposure * np.exp(design @ [-3, 0.6, -0.3]) * rng.gamma(4, 1 / 4, 2000))
    prior = FeaturePrior(1, 2, initial_rate=1)
    for _ in range(30):
        prior.newton_step(design[None], sales[None], exposure[None], np.array([True]))
    (shape,), (prior_exposure,) = prior.pseudo_counts(design[None])

    def loss(weights):
        logs = design @ weights
        fit = sales * logs - (sales + shape) * np.log(shape + exposure * np.exp(logs))
        return [0.25, 2, 2] @ weights**2 / 2 - fit.sum()

    mode = minimize(loss, [-3, 0, 0]).x
    np.testing.assert_allclose(shape / prior_exposure, np.exp(design @ mode), rtol=1e-4)
    assert shape[0] == pytest.approx(4, rel=0.12)


def test_retired_products_still_teach_what_features_mean():
    law = {"attractions": {"lognormal": [-2.2, 0.9], "explained": 1}, "features": 6}
    env = RLView(make(**LAUNCHES | law | {"products": 4, "turnover": 0.3}))
    env.reset(seed=0)
    errors = []
    for _ in range(120):
        shown = column(env, env.step(np.ones(4))[0], "predicted_attraction")
        truth = np.log(env.unwrapped.instance.attractions)
        errors.append(shown - (truth - truth.mean()))
    assert np.abs(errors[60:]).mean() < 0.07
