import gymnasium as gym
import numpy as np
import pytest

from assortment_gym.envs import RLView
from assortment_gym.envs.view.changing_demand import DRIFTS, DriftFilters
from tests.envs.view.views import CROWD, LAUNCHES, column, demand_of, either_feedback
from tests.playing import make


@pytest.mark.parametrize(
    ("change", "added"),
    [
        ({}, []),
        ({"features": 2}, ["predicted_attraction", "feature_0", "feature_1"]),
        ({"turnover": 0.1}, ["age"]),
        ({"drift": 0.1}, ["recent_attraction", "long_run_attraction"]),
        ({"traffic": [1, 2, 0]}, ["traffic_in_0", "traffic_in_1"]),
    ],
    ids=str,
)
def test_columns_are_added_only_where_a_change_is_on(change, added):
    env = RLView(make("meta-small", **change))
    assert env.reset(seed=0)[0].shape == (len(env.feature_names),) == (5 * (10 + len(added)),)
    assert env.feature_names[10 : 11 + len(added)] == [*(f"{n}[0]" for n in added), "margin[1]"]


@either_feedback
@pytest.mark.parametrize("lead_time", [0, 2])
def test_action_zero_orders_for_the_day_on_which_the_order_is_sold(feedback, lead_time):
    traffic, tastes = np.array([0.5, 1, 2, 0, 1.5]), np.array([1.0, 0.5, 0.25])
    stock = {"lead_time": lead_time, "shelf_life": 1, "feedback": feedback}
    env = RLView(make(attractions=tastes, traffic=traffic, **stock, **CROWD))
    env.reset(seed=0)
    stocked = [env.step(np.zeros(3))[4]["stocked"] for _ in range(300)][-5:]
    np.testing.assert_allclose(stocked, np.outer(300 * traffic, tastes / 2.75), rtol=0.06, atol=1)


@either_feedback
def test_action_zero_follows_a_drift_that_the_totals_miss(feedback):
    env = RLView(make(attractions=[0.2] * 8, drift=0.06, feedback=feedback, **CROWD))
    env.reset(seed=1)
    ours, totals = [], []
    for cycle in range(250):
        env.step(np.full(8, 0.3))
        if cycle >= 100:
            due, sold = demand_of(env), env.raw_observation["total_sales"]
            ours.append(env.action(np.zeros(8)) - due)
            totals.append(sold / (cycle + 1) - due)
    assert np.abs(ours).mean() < 0.6 * np.abs(totals).mean()


@either_feedback
def test_a_launch_restarts_what_was_learned(feedback):
    env = RLView(make(feedback=feedback, **LAUNCHES))
    env.reset(seed=0)
    doubts, errors = [], []
    for cycle in range(1, 200):
        features = env.step(np.full(12, 0.5))[0]
        age = cycle - env.raw_observation["launched"]
        np.testing.assert_allclose(column(env, features, "age"), np.log1p(age) / 2 - 1, atol=1e-6)
        doubts += [*column(env, features, "doubt")[age == 0]]
        errors += [*np.log((env.action(np.zeros(12)) + 1) / (demand_of(env) + 1))[age == 8]]
    assert min(doubts) > 0.4
    assert np.abs(errors).mean() < 0.2


def test_unit_of_a_feature_changes_nothing():
    given, runs = np.array([[0, 7], [1, 7], [5, 7], [2, 7], [-3, 7]]), []
    for features in given, 1e4 + 300 * given:
        env = RLView(make("small-1", features=features))
        env.reset(seed=0)
        runs.append([env.step(np.zeros(5))[0] for _ in range(20)])
    np.testing.assert_allclose(*runs, atol=1e-5)


@pytest.mark.parametrize(("drift", "crowd_shape"), [(0.0, 30), (0.04, 30), (0.16, 1e9)])
def test_filters_find_the_size_of_the_drift(drift, crowd_shape):
    rng, counts = np.random.default_rng(0), DriftFilters(1, 10, DRIFTS)
    ones, logs = np.ones((1, 10)), np.full(10, 3.0)
    for _ in range(100):
        logs += drift * rng.normal(size=10)
        sales = rng.poisson(np.exp(logs) * rng.gamma(crowd_shape) / crowd_shape)[None]
        counts.add(sales, ones, np.array([ones, ones / 20]), np.array([True]), np.ones(1))
    nearest = np.abs(counts.exposure - counts.counts()[1]).sum((1, 2)).argmin()
    assert DRIFTS[nearest] == drift


@either_feedback
@pytest.mark.parametrize("crowd", [0, 1, 50_000])
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_features_stay_within_their_space_at_any_crowd(feedback, crowd):
    change = {"features": 7, "turnover": 0.5, "drift": 0.5, "traffic": [0, 1, 3], "capacity": None}
    arrivals = {"kind": "fixed", "count": crowd}
    env = gym.make(
        "AssortInvRL-v0", scenario="meta-small", arrivals=arrivals, feedback=feedback, **change
    )
    env.reset(seed=0)
    for action in np.random.default_rng(0).uniform(-1, 1, (30, 5)):
        features, reward, *_ = env.step(action)
        assert features in env.observation_space
        assert np.isfinite(reward)
