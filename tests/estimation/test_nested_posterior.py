import itertools

import numpy as np
import pytest

from assortment_gym.estimation import nested_posterior
from assortment_gym.estimation.nested_posterior import NestedPosterior
from tests.playing import make

ATTRACTIONS = [0.5, 0.1, 0.3, 0.2, 0.15, 0.4]
VARIED = [[30] * 6, [30, 30, 0, 0, 9, 9], [0, 9, 30, 0, 5, 30], [15, 0, 9, 30, 30, 0]]


def env_with(dissimilarity, **others):
    model = {"kind": "nested", "nests": 2, "dissimilarity": dissimilarity}
    arguments = {"attractions": ATTRACTIONS, "arrivals": {"kind": "poisson", "mean": 100}}
    return make(prices=1, choice_model=model, horizon=2000, **arguments | others)


def observations(env, plans, cycles):
    shown = [env.reset(seed=0)[0]]
    for plan in itertools.islice(itertools.cycle(plans), cycles):
        shown.append(env.step(np.array(plan))[0])
    return shown


def posterior_after(env, shown):
    posterior = NestedPosterior(env.unwrapped.briefing)
    for observation in shown:
        posterior.update(observation)
    return posterior


def mode(posterior):
    attractions, model = posterior.sample(np.random.default_rng(0), width=0)
    return attractions, model["dissimilarity"]


@pytest.mark.parametrize("dissimilarity", [[0.2, 0.2], [0.15, 0.7], [1, 1]])
def test_attractions_and_each_nests_dissimilarity_are_recovered(dissimilarity):
    env = env_with(dissimilarity)
    attractions, learned = mode(posterior_after(env, observations(env, VARIED, 400)))
    assert attractions == pytest.approx(ATTRACTIONS, rel=0.08)
    assert learned == pytest.approx(dissimilarity, abs=0.08)


def test_sell_outs_alone_tell_the_dissimilarity():
    env = env_with(0.25)
    _, learned = mode(posterior_after(env, observations(env, [[10, 6, 12, 4, 9, 15]], 1000)))
    assert learned == pytest.approx([0.25, 0.25], abs=0.07)


def test_draws_spread_as_far_as_the_mode_is_from_the_truth():
    env, rng, scores = env_with(0.5), np.random.default_rng(0), []
    for seed in range(25):
        shown = [env.reset(seed=seed)[0], *(env.step(np.array(plan))[0] for plan in VARIED * 5)]
        posterior = posterior_after(env, shown)
        draws = np.log([posterior.sample(rng).attractions for _ in range(30)])
        scores.append(np.log(mode(posterior)[0] / ATTRACTIONS) / draws.std(axis=0))
    assert np.sqrt(np.mean(np.square(scores))) == pytest.approx(1, abs=0.25)


def test_features_tell_the_attractions_of_products_that_were_never_stocked():
    model = {"kind": "nested", "nests": 4, "dissimilarity": 0.6}
    env = make(
        "launches-100",
        products=40,
        features=2,
        explained=0.95,
        turnover=0,
        max_assortment=40,
        choice_model=model,
    )
    shown = observations(env, [[8] * 30 + [0] * 10], 40)
    learned, _ = mode(posterior_after(env, shown))
    truth = env.unwrapped.instance.attractions
    assert np.corrcoef(np.log(learned[30:]), np.log(truth[30:]))[0, 1] > 0.85


def test_repeated_observation_and_cycle_after_a_gap_do_not_count():
    env = env_with(0.4)
    shown = observations(env, VARIED, 12)
    expected = np.concatenate(mode(posterior_after(env, shown[:9])))
    with_others = posterior_after(env, [*shown[:9], shown[8], shown[12]])
    assert np.concatenate(mode(with_others)) == pytest.approx(expected, rel=1e-12)


def test_batches_of_cycles_give_the_fit_of_all_at_once(monkeypatch):
    env = env_with(0.4)
    shown = observations(env, VARIED, 11)
    expected = np.concatenate(mode(posterior_after(env, shown)))
    monkeypatch.setattr(nested_posterior, "_BATCH_SIZE", 3 * 6**2)
    assert np.concatenate(mode(posterior_after(env, shown))) == pytest.approx(expected, rel=1e-8)
