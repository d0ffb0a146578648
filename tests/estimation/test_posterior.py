import numpy as np
import pytest

from assortment_gym.agents.exploration import narrowed_draw
from assortment_gym.envs import AssortInvEnv
from assortment_gym.estimation.posterior import Posterior

ATTRACTIONS = [0.8, 0.3, 0.05]
POISSON = {"kind": "poisson", "mean": 20}


def taught(cycles, levels, every=1, **arguments):
    """The env and the posterior, which is read once in `every` cycles."""
    env = AssortInvEnv(**arguments)
    belief, (observation, _) = Posterior(env.briefing), env.reset(seed=0)
    for cycle in range(cycles):
        belief.update(observation)
        if cycle % every == 0:
            _ = belief.log_mean
        observation = env.step(np.broadcast_to(levels, env.action_space.shape))[0]
    belief.update(observation)
    return env, belief


@pytest.mark.parametrize(
    "arguments",
    [
        {"arrivals": POISSON, "feedback": "choices"},
        {"arrivals": POISSON},
        {"arrivals": {"kind": "fixed", "count": 20}, "traffic": [0.4, 0, 1.5]},
        {"arrivals": {"kind": "negative_binomial", "r": 20, "p": 0.5}, "traffic": [0.5, 1.5]},
    ],
)
def test_draws_gather_around_the_truth_in_spite_of_sell_outs(arguments):
    arguments = {"attractions": ATTRACTIONS, "prices": 1, "feedback": "sales"} | arguments
    env, belief = taught(900, [7, 4, 2], every=12, **arguments)
    rng = np.random.default_rng(0)
    draws = np.array([narrowed_draw(belief, env.briefing, 900, rng) for _ in range(30)])
    assert draws.mean(axis=0) == pytest.approx(ATTRACTIONS, rel=0.15)
    assert (draws.std(axis=0) < 0.06 * draws.mean(axis=0)).all()


@pytest.mark.parametrize("total", [0.2, 8])
def test_scale_of_the_attractions_is_learned_from_sales_alone(total):
    arguments = {"prices": 1, "arrivals": {"kind": "poisson", "mean": 300}, "feedback": "sales"}
    _, belief = taught(60, 200, attractions=[total / 4] * 4, **arguments)
    odds = np.exp(belief.log_mean).sum()
    assert odds / (1 + odds) == pytest.approx(total / (1 + total), abs=0.02)


@pytest.mark.parametrize("feedback", ["choices", "sales"])
def test_retired_products_teach_what_features_say_of_new_ones(feedback):
    arguments = {"products": 10, "turnover": 1, "features": 2, "feedback": feedback}
    arguments |= {"attractions": {"lognormal": [-2, 1], "explained": 1}}
    env, belief = taught(40, 60, scenario="launches-100", **arguments)
    assert belief.log_mean == pytest.approx(np.log(env.instance.attractions), abs=0.3)


@pytest.mark.parametrize("feedback", ["choices", "sales"])
def test_drift_of_a_lone_product_is_followed(feedback):
    shop = {"scenario": "drift-20", "products": 1, "attractions": [0.3], "feedback": feedback}
    env, belief = taught(150, 100, **shop)
    assert env.instance.attractions < 0.1
    assert np.exp(belief.log_mean) == pytest.approx(env.instance.attractions, rel=0.3)


def test_unit_of_a_feature_does_not_matter():
    x = np.random.default_rng(0).normal(size=(5, 2))
    fits = []
    for features in x, x * [1e6, 1e-3] + 2000:
        _, belief = taught(5, 1, features=np.column_stack([features, np.ones(5)]))
        fits.append(belief.log_mean)
    assert fits[0] == pytest.approx(fits[1], abs=1e-6)


def draws(sales, no_purchases, cycle=0):
    env = AssortInvEnv(attractions=[1] * len(sales), prices=1, arrivals=POISSON, horizon=100)
    observation = env.reset(seed=0)[0] | {"total_sales": sales, "total_no_purchases": no_purchases}
    belief, rng = Posterior(env.briefing), np.random.default_rng(0)
    belief.update(observation)
    return np.array([narrowed_draw(belief, env.briefing, cycle, rng) for _ in range(300)])


def test_untried_product_of_a_long_catalogue_looks_like_the_others():
    untried = np.median(draws([0] + [100] * 400, [0] + [10_000] * 400, cycle=100)[:, 0])
    assert 0.01 < untried < 0.02
    assert np.median(draws([0] * 1000, [0] * 1000)) < 10 / 1000


def test_optimism_falls_evenly_until_the_horizon_and_then_stays_away():
    first, middle, last, beyond = (
        np.log(draws([3, 500], [30, 1000], cycle)).mean(axis=0) for cycle in (0, 50, 100, 300)
    )
    doubtful, well_known = first - last
    assert doubtful > 0.2
    assert 0 < well_known < 0.02
    assert middle == pytest.approx((first + last) / 2)
    assert beyond == pytest.approx(last)


def test_shared_variance_is_the_covariance_of_two_untried_products():
    env = AssortInvEnv(attractions=[1, 1], prices=1, arrivals=POISSON)
    belief, rng = Posterior(env.briefing), np.random.default_rng(0)
    belief.update(env.reset(seed=0)[0])
    covariance = np.cov(np.log([belief.sample(rng) for _ in range(4000)]).T)
    assert belief.shared_log_variance == pytest.approx(covariance[0, 1], abs=0.1)


def test_product_that_started_unluckily_is_tried_again_as_the_run_goes_on():
    """One sale in 30 no-purchases is what a product with odds of 0.25 had, on sushi-40."""
    early, late = ((draws([1, n // 2], [30, n])[:, 0] > 0.25).mean() for n in (300, 140_000))
    assert early < 0.02 < 0.04 < late


def test_best_seller_that_sold_out_every_day_is_not_held_back_by_those_days():
    env = AssortInvEnv(
        attractions=[3] + [0.1] * 9, prices=1, arrivals=POISSON | {"mean": 100}, feedback="sales"
    )
    belief, (observation, _) = Posterior(env.briefing), env.reset(seed=0)
    for level in [5] * 20 + [20] * 20 + [100] * 3:
        belief.update(observation)
        _ = belief.log_mean
        observation = env.step([level] + [20] * 9)[0]
    belief.update(observation)
    attractions = np.exp(belief.log_mean)
    assert attractions[0] / attractions[1:].mean() == pytest.approx(30, rel=0.2)


def test_own_bound_of_an_unsold_product_leaves_its_evidence_a_chance_of_one_in_t():
    env = AssortInvEnv(attractions=[1, 1], prices=1, arrivals=POISSON, max_attraction=9)
    observation = env.reset(seed=0)[0] | {
        "total_no_purchases": np.array([10, 0]),
        "cycle": np.array([98]),
    }
    belief = Posterior(env.briefing)
    belief.update(observation)
    unsold, untried = belief.own_upper_bounds()
    assert (1 + unsold) ** -10 == pytest.approx(1 / 100)
    assert untried == 9


def test_draws_have_the_stated_moments_and_width_multiplies_the_spread_of_the_logs():
    _, belief = taught(6, [7, 4, 2], attractions=ATTRACTIONS, prices=1, arrivals=POISSON)
    rng = np.random.default_rng(0)
    draws = np.array([belief.sample(rng) for _ in range(4000)])
    assert draws.mean(axis=0) == pytest.approx(belief.mean, rel=0.03)
    logs = np.log([belief.sample(rng, width=[0, 0.5, 2]) for _ in range(4000)])
    assert logs.mean(axis=0) == pytest.approx(belief.log_mean, abs=0.05)
    assert logs.std(axis=0) == pytest.approx([0, 0.5, 2] * belief.log_std, rel=0.05, abs=1e-9)


@pytest.mark.parametrize("feedback", ["choices", "sales"])
def test_same_observation_counts_once_and_another_episode_is_refused(feedback):
    env = AssortInvEnv("meta-small", feedback=feedback)
    belief, twice = Posterior(env.briefing), Posterior(env.briefing)
    with pytest.raises(RuntimeError, match="update"):
        _ = belief.mean
    observation, _ = env.reset(seed=0)
    for _ in range(5):
        observation = env.step([1] * 5)[0]
        for each in belief, twice, twice:
            each.update(observation)
            _ = each.mean
    assert twice.mean.tolist() == belief.mean.tolist()
    if feedback == "choices":
        assert belief.sales.tolist() == observation["total_sales"].tolist()
        assert belief.no_purchases.tolist() == observation["total_no_purchases"].tolist()
    other = [env.reset(seed=1)[0], *(env.step([1] * 5)[0] for _ in range(9))]
    for cycle in 0, 5, 9:
        with pytest.raises(ValueError, match="new Posterior for each episode"):
            belief.update(other[cycle])


def test_skipped_cycle_is_warned_of_where_its_sales_are_lost():
    env = AssortInvEnv("small-1", feedback="sales")
    belief = Posterior(env.briefing)
    belief.update(env.reset(seed=0)[0])
    env.step([1] * 5)
    with pytest.warns(UserWarning, match="every cycle"):
        belief.update(env.step([1] * 5)[0])
