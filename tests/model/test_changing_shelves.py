"""Features, turnover, drift and traffic, held to the statistics that their laws imply."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from assortment_gym import Instance, expected_sales
from assortment_gym.envs import AssortInvEnv
from tests.playing import make

POISSON = {"kind": "poisson", "mean": 20}
ALL_AT_ONCE = {
    "scenario": "launches-100",
    "products": 7,
    "turnover": 0.2,
    "drift": 0.2,
    "traffic": [0.5, 0, 2],
    "horizon": 9,
}
CHANGING = [ALL_AT_ONCE, {"scenario": "grocer-20", "products": 7, "features": 3, "horizon": 9}]
changing = pytest.mark.parametrize("arguments", CHANGING, ids=["launches", "grocer"])


def history(env, cycles, level=2):
    """The observation and the truth after each cycle."""
    action = np.full(env.action_space.shape, level)
    return [(env.step(action)[0], env.unwrapped.instance.to_dict()) for _ in range(cycles)]


def started(seed=0, **arguments):
    env = AssortInvEnv(**arguments)
    env.reset(seed=seed)
    return env


def test_products_are_replaced_at_the_rate_of_turnover_by_draws_from_the_same_laws():
    env, new, launches = started(scenario="launches-100", turnover=0.3), [], 0
    for cycle, (observation, truth) in enumerate(history(env, 100), 1):
        came = observation["launched"] == cycle
        launches += came.sum()
        new += np.array([truth[key] for key in ("attractions", "prices", "costs")]).T[came].tolist()
        assert (observation["margin"] == np.subtract(truth["prices"], truth["costs"])).all()
    assert launches / 10_000 == pytest.approx(0.3, abs=0.015)
    attractions, prices, costs = np.transpose(new)
    assert np.log(attractions).mean() == pytest.approx(-4.05, abs=0.06)
    assert np.log(attractions).std() == pytest.approx(1.05, abs=0.05)
    assert np.quantile(prices, [0, 0.5, 1]) == pytest.approx([4, 6, 8], abs=0.12)
    assert np.quantile(costs, [0, 0.5, 1]) == pytest.approx([1.5, 2.25, 3], abs=0.05)
    assert abs(np.corrcoef(np.transpose(new)) - np.eye(3)).max() < 0.06


def test_launch_restarts_the_running_counts_and_keeps_the_last_cycles():
    env = started(scenario="meta-small", turnover=1, arrivals=POISSON, capacity=None)
    ((observation, _),) = history(env, 1, level=9)
    for key in "total_sales", "total_no_purchases", "pending_no_purchases":
        assert not observation[key].any()
    assert observation["launched"].tolist() == [1] * 5
    assert (
        observation["stocked"].sum(),
        observation["sales"].any(),
        observation["exposure"].all(),
    ) == (45, True, True)


@pytest.mark.parametrize("explained", [0, 0.5, 0.9])
def test_features_explain_their_share_of_first_and_later_products_by_one_theta(explained):
    env = AssortInvEnv("launches-100", products=2000, turnover=1, explained=explained)
    first = env.reset(seed=1)[0], env.instance.to_dict()
    slopes = []
    for observation, truth in first, *history(env, 1):
        x, z = (
            observation["features"].reshape(2000, 6),
            (np.log(truth["attractions"]) + 4.05) / 1.05,
        )
        assert abs(np.cov(x.T) - np.eye(6)).max() < 0.12
        slopes.append(np.linalg.lstsq(x, z)[0])
        assert 1 - np.var(z - x @ slopes[-1]) / np.var(z) == pytest.approx(explained, abs=0.04)
    assert slopes[0] == pytest.approx(slopes[1], abs=0.1)


def test_each_episode_has_a_theta_of_its_own():
    env, thetas = AssortInvEnv("launches-100", features=2, explained=1), []
    for seed in range(100):
        x = env.reset(seed=seed)[0]["features"].reshape(100, 2)
        thetas.append(np.linalg.lstsq(x, (np.log(env.instance.attractions) + 4.05) / 1.05)[0])
    assert np.linalg.norm(thetas, axis=1) == pytest.approx(1)
    assert abs(np.mean(thetas, axis=0)).max() < 0.2


def test_drift_is_autoregressive_from_zero():
    env = started(attractions=[0.001] * 1000, prices=1, arrivals=POISSON, drift=0.05)
    assert env.instance.attractions.tolist() == [0.001] * 1000
    deltas = {}
    for cycle in range(1, 251):
        env.step(np.zeros(1000, int))
        if cycle in (1, 200, 250):
            deltas[cycle] = np.log(env.instance.attractions / 0.001)
    for cycle, delta in deltas.items():
        variance = 0.05**2 * (1 - 0.99 ** (2 * cycle)) / (1 - 0.99**2)
        assert delta.var() == pytest.approx(variance, rel=0.13)
    assert np.polyfit(deltas[200], deltas[250], 1)[0] == pytest.approx(0.99**50, abs=0.07)


@pytest.mark.parametrize(
    ("scenario", "arguments", "bound"),
    [
        ("small-1", {}, 3),
        ("drift-20", {}, 6),
        ("small-1", {"max_attraction": 2}, 2),
        (Instance([1.5] * 5, 1, arrivals=POISSON), {}, 6),
        (Instance([1.5] * 5, 1, arrivals=POISSON, max_attraction=4), {}, 4),
        (lambda rng: Instance(rng.random(5), 1, arrivals=POISSON), {}, 3),
    ],
)
def test_drift_triples_the_default_bound_and_never_passes_it(scenario, arguments, bound):
    env = started(scenario=scenario, drift=1, **arguments)
    assert env.briefing.max_attraction == bound
    assert max(max(truth["attractions"]) for _, truth in history(env, 60, level=0)) == bound


def test_customers_choose_by_the_truth_of_the_cycle():
    env = started(**ALL_AT_ONCE | {"attractions": {"lognormal": [-1, 1]}, "drift": 0.5})
    gaps = []
    for _ in range(300):
        due = expected_sales(env.instance, [20] * 7)
        gaps += ((env.step([20] * 7)[0]["sales"] - due) / np.sqrt(due + 0.1)).tolist()
    assert abs(np.mean(gaps)) < 0.05
    assert np.std(gaps) < 0.9


@pytest.mark.parametrize(
    ("arrivals", "variances"),
    [
        (POISSON, [10, 0, 42]),
        ({"kind": "negative_binomial", "r": 5, "p": 0.2}, [30, 0, 42 + 42**2 / 5]),
        ({"kind": "fixed", "count": 20}, [0, 0, 0]),
    ],
)
def test_traffic_scales_the_mean_customers_of_each_weekday(arrivals, variances):
    arguments = {"arrivals": arrivals, "traffic": [0.5, 0, 2.1], "capacity": None}
    envs = gym.make_vec("AssortInv-v0", 500, **arguments)
    envs.reset(seed=0)
    observation = [envs.step(np.ones((500, 5), int))[0] for _ in range(12)]
    assert all(each in envs.observation_space for each in observation)
    by_day = np.reshape([each["customers"] for each in observation], (4, 3, 500))
    assert by_day.mean(axis=(0, 2)) == pytest.approx([10, 0, 42], rel=0.04)
    assert by_day.var(axis=(0, 2)) == pytest.approx(variances, rel=0.13)
    assert envs.get_attr("instance")[0].arrivals.expected == pytest.approx(10)
    assert envs.single_action_space.nvec[0] > 42


def test_changes_do_not_depend_on_the_actions():
    few, many = (history(started(**ALL_AT_ONCE), 9, level) for level in (0, 5))
    assert [truth for _, truth in few] == [truth for _, truth in many]


@pytest.mark.parametrize(
    "idle", [{"features": 3}, {"traffic": [1, 1]}, {"turnover": 0, "drift": 0, "features": 0}]
)
def test_change_that_moves_nothing_keeps_the_seeds_episode(idle):
    plain, other = (history(started(scenario="meta-small", **each), 9) for each in ({}, idle))
    for (observation, truth), (other_seen, other_truth) in zip(plain, other, strict=True):
        np.testing.assert_equal(observation, {key: other_seen[key] for key in observation})
        assert truth == other_truth


@changing
def test_rows_out_of_step_are_those_of_the_sync_env(arguments):
    native, sync = (gym.make_vec("AssortInv-v0", 3, mode, **arguments) for mode in (None, "sync"))
    np.testing.assert_equal(native.reset(seed=1), sync.reset(seed=1))
    rng = np.random.default_rng(0)
    for actions in rng.integers(0, 6, (30, 3, 7)):
        np.testing.assert_equal(native.step(actions), sync.step(actions))
        assert native.get_attr("instance") == sync.get_attr("instance")
        if (mask := rng.random(3) < 0.15).any():
            np.testing.assert_equal(
                *(each.reset(options={"reset_mask": mask}) for each in (native, sync))
            )


@changing
def test_copies_and_pickles_carry_the_change_along(arguments):
    check_env(make(**arguments).unwrapped, skip_render_check=True)
    env = started(**arguments)
    history(env, 4)
    others = copy.deepcopy(env), pickle.loads(pickle.dumps(env))
    future = history(env, 4)
    for other in others:
        np.testing.assert_equal(history(other, 4), future)


@changing
@pytest.mark.parametrize("feedback", [None, "choices", "sales"])
def test_options_and_settings_each_make_the_same_env_again(arguments, feedback):
    env = started(**arguments, feedback=feedback)
    settings = {key: value for key, value in env.config.to_dict().items() if key != "env"}
    future = history(env, 4)
    for again in {"scenario": env.config}, settings:
        np.testing.assert_equal(history(started(**again, products=7), 4), future)
    usual = "sales" if arguments["scenario"] == "grocer-20" else "choices"
    assert env.briefing.feedback == (feedback or usual)


def test_array_of_features_is_shown_as_given_and_tells_the_number_of_products():
    table = [[1, -50], [3, 4], [5, 6]]
    env = make(attractions={"uniform": [0, 1]}, prices=1, arrivals=POISSON, features=table)
    observation = env.reset(seed=0)[0]
    assert observation in env.observation_space
    assert observation["features"].tolist() == [1, -50, 3, 4, 5, 6]


def test_agents_are_told_that_tastes_drift_but_not_how_much():
    slow, fast = (AssortInvEnv("launches-100", drift=x, explained=x) for x in (1e-6, 0.5))
    assert slow.briefing == fast.briefing != AssortInvEnv("launches-100").briefing


def test_instance_that_an_env_gave_out_can_be_played_again():
    env = started(scenario="grocer-20")
    truth = env.instance
    env.reset(seed=5, options={"instance": truth})
    assert env.instance == truth


def test_traffic_that_rounds_a_fixed_count_to_nobody_is_warned_of():
    with pytest.warns(UserWarning, match=r"traffic 0\.1 .* rounds to no customers"):
        env = make("counterexample", traffic=[0.1, 1])
    env.reset(seed=0)
    assert env.step(env.action_space.sample())[0]["customers"] == 0


@pytest.mark.filterwarnings("error")
def test_closed_days_and_thin_poisson_traffic_are_not_warned_of():
    AssortInvEnv("counterexample", traffic=[0, 1])
    AssortInvEnv("counterexample", traffic=[0.001], arrivals=POISSON)
