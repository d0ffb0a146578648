"""What every agent promises, whatever its policy."""

import pickle

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.evaluation import evaluate_policy

from assortment_gym import Instance
from assortment_gym.agents import AGENTS, make_agent
from assortment_gym.model.arrivals import Arrivals
from assortment_gym.model.shelves import Shelves
from tests.playing import make, plans, play, reachable

every_agent = pytest.mark.parametrize("name", AGENTS)
RULES = ("random", "fixed", "mean-demand", "base-stock", "capped-base-stock", "projected-stock")
PLANNING = [name for name in AGENTS if name not in RULES]


def arguments_for(name, **arguments):
    needed = {"carryover": name == "ucb-carryover"}
    if name == "thompson-nested":
        needed["choice_model"] = {"kind": "nested", "nests": 2, "dissimilarity": 0.4}
    return {"scenario": "meta-small"} | needed | arguments


@every_agent
def test_asking_twice_changes_nothing_and_each_episode_starts_afresh(name):
    env = make(**arguments_for(name))
    expected = [action.tolist() for action, *_ in play(name, env, 40)]
    agent = make_agent(name, env, seed=0)
    for _ in range(2):
        observation, _ = env.reset(seed=0)
        for due in expected:
            agent.predict(observation)[0][:] = 99
            action, state = agent.predict(observation, deterministic=True)
            assert (action.tolist(), state) == (due, None)
            observation = env.step(action)[0]


@pytest.mark.parametrize("name", [name for name in AGENTS if name != "clairvoyant"])
def test_unseeded_agent_has_new_random_numbers_in_each_episode_and_row(name, monkeypatch):
    envs = gym.make_vec("AssortInv-v0", 2, **arguments_for(name))
    agent, states = make_agent(name, envs), []
    make_policy = agent._make_policy

    def noting_the_state(briefing, rng):
        states.append(str(rng.bit_generator.state))
        return make_policy(briefing, rng)

    monkeypatch.setattr(agent, "_make_policy", noting_the_state)
    for _ in range(3):
        observation, _ = envs.reset(seed=[0, 0])
        for _ in range(2):
            action = agent.predict(observation)[0]
            assert (agent.predict(observation)[0] == action).all()
            observation = envs.step(action)[0]
    assert len(set(states)) == 3 * 2


@pytest.mark.parametrize("horizon", [1, 3])
def test_unseeded_random_and_its_copies_play_other_actions_in_each_episode(horizon):
    env = make("sushi-20", horizon=horizon)
    agent, episodes = make_agent("random", env), set()
    for player in agent, pickle.loads(pickle.dumps(agent)), agent, agent:
        (observation, _), actions = env.reset(seed=0), []
        for _ in range(horizon):
            actions.append(player.predict(observation)[0])
            observation = env.step(actions[-1])[0]
        episodes.add(str(actions))
    assert len(episodes) == 4


@every_agent
def test_row_of_a_batch_plays_as_a_single_agent_with_its_seed(name):
    envs = gym.make_vec("AssortInv-v0", 3, **arguments_for(name, horizon=12))
    agent, (observation, _) = make_agent(name, envs, seed=5), envs.reset(seed=5)
    stocked = []
    for _ in range(30):
        observation = envs.step(agent.predict(observation)[0])[0]
        stocked.append(observation["stocked"])
    for row in range(3):
        alone = plans(play(name, make(**arguments_for(name, horizon=12)), 12, seed=5 + row))
        assert (np.array(stocked)[:12, row] == alone).all()


@every_agent
def test_sb3s_evaluate_policy_runs_it(name):
    envs = make_vec_env("AssortInv-v0", 1, seed=2, env_kwargs=arguments_for(name, horizon=15))
    mean, _ = evaluate_policy(make_agent(name, envs, seed=2), envs, n_eval_episodes=1)
    by_hand = play(name, make(**arguments_for(name, horizon=15)), 15, seed=2)
    assert mean == pytest.approx(sum(profit for _, _, profit, _ in by_hand))


@every_agent
@pytest.mark.parametrize(
    "shop",
    [
        {"costs": 0.2, "max_assortment": 2, "product_capacity": [4, 0, 1, 3, 2]},
        {"scenario": "random-2", "arrivals": {"kind": "poisson", "mean": 9}, "max_assortment": 6},
        {"arrivals": {"kind": "poisson", "mean": 0}},
        {"capacity": 0},
        {"attractions": [0.4], "prices": [1]},
        {"prices": 0},
    ],
    ids=["tight", "large", "no customers", "no stock", "one product", "no margin"],
)
def test_actions_are_feasible_even_with_stock_on_hand(name, shop):
    env = make(**arguments_for(name, **shop) | {"carryover": True, "strict": True})
    assert all(action in env.action_space for action, *_ in play(name, env, 12))


@pytest.mark.parametrize("name", [*RULES, "thompson", "clairvoyant", "ucb"])
@pytest.mark.parametrize(
    "shop",
    [
        {"capacity": 5, "max_assortment": 1},
        {"lead_time": [0, 2], "shelf_life": [None, 1]},
        {"arrivals": {"kind": "poisson", "mean": 0}},
        {"scenario": "fresh-10", "capacity": 30, "max_assortment": 4, "lead_time": 1},
    ],
    ids=["tight", "mixed", "no customers", "large"],
)
def test_actions_are_feasible_with_stock_on_order(name, shop):
    env = make(**{"scenario": "fresh-2", "strict": True} | shop)
    assert all(action in env.action_space for action, *_ in play(name, env, 12))


@every_agent
def test_only_clairvoyant_can_reach_the_attractions(name):
    env = make(**arguments_for(name))
    agent, (observation, _) = make_agent(name, env, seed=0), env.reset(seed=0)
    action = agent.predict(observation)[0]
    leaks = [thing for thing in reachable(agent) if isinstance(thing, Instance | Shelves)]
    assert bool(leaks) == (name == "clairvoyant")
    assert (pickle.loads(pickle.dumps(agent)).predict(observation)[0] == action).all()


@pytest.mark.parametrize(
    "law", [{"kind": "poisson", "mean": 6}, {"kind": "negative_binomial", "r": 4, "p": 0.4}]
)
def test_ucb_arrivals_is_never_told_the_mean(law):
    agent = make_agent("ucb-arrivals", make(arrivals=law))
    assert [thing.expected for thing in reachable(agent) if isinstance(thing, Arrivals)] == [0]


@pytest.mark.parametrize("name", PLANNING)
def test_planning_agent_takes_any_oracle_and_names_an_infeasible_one(name):
    def greedy_shelf(instance):
        return [6] * instance.products

    crowd = {"kind": "poisson", "mean": 9}  # of fewer, the LP may round every level down to 0
    env = make(**arguments_for(name, horizon=8, strict=True, arrivals=crowd))
    for oracle in ("exact", "search") if name == "thompson-nested" else ("exact", "lp", "search"):
        assert plans(play(name, env, 8, oracle=oracle)).any()
    own = plans(play(name, env, 8, oracle=lambda instance: [0, 0, 5, 0, 0]))
    assert [0, 0, 5, 0, 0] in own.tolist()
    with pytest.raises(ValueError, match=r"greedy_shelf.*capacity"):
        play(name, env, 8, oracle=greedy_shelf)


@pytest.mark.parametrize(
    ("name", "scenario", "options", "message"),
    [
        ("tompson", "small-1", {}, "did you mean 'thompson'"),
        ("ucb", "small-1", {"confidence": 2}, "did you mean 'confidence_scale'"),
        ("ucb", "small-1", {"confidence_scale": -1}, "confidence_scale"),
        ("ucb", "small-1", {"oracle": "pl"}, "oracle"),
        ("ucb", "small-1", {"seed": -1}, "seed"),
        ("ucb", "sushi-20", {"oracle": "exact"}, "5,000,000"),
        ("ucb-mle", "small-1", {"kappa": 0}, "kappa"),
        ("ucb-arrivals", "sushi-20", {}, "fixed"),
        ("ucb-carryover", "small-1", {}, "carryover=True"),
        ("fixed", "small-1", {"levels": [2] * 5}, "capacity"),
        ("ppo", "small-1", {}, "train"),
        ("thompson", "fresh-2", {"oracle": "lp"}, "single cycle.*leave oracle out"),
        ("base-stock", "small-1", {"oracle": "lp"}, "single cycle.*leave oracle out"),
    ],
)
def test_agent_that_cannot_serve_is_refused_when_made(name, scenario, options, message):
    with pytest.raises(ValueError, match=message):
        make_agent(name, make(scenario), **options)


def test_wrong_env_or_observation_is_named():
    with pytest.raises(TypeError, match="AssortInv-v0"):
        make_agent("ucb", gym.make("CartPole-v1"))
    agent = make_agent("ucb", make())
    with pytest.raises(TypeError, match="observation"):
        agent.predict(make().reset())
    with pytest.raises(ValueError, match="6 products"):
        agent.predict(make("small-2").reset()[0])


def test_tuned_ucb_is_ucb_with_the_documented_scale():
    env = make("meta-small")
    tuned = plans(play("ucb-tuned", env, 30)).tolist()
    assert tuned == plans(play("ucb", env, 30, confidence_scale=0.0001)).tolist()
    assert tuned != plans(play("ucb", env, 30)).tolist()
