"""Users' own learners, models and factories in a race."""

import copy
import json
import pickle
import threading
from itertools import chain
from operator import attrgetter

import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium.utils.env_checker import check_env
from gymnasium.wrappers import FlattenObservation
from stable_baselines3 import A2C, DQN, PPO, SAC
from stable_baselines3.common import env_checker
from stable_baselines3.common.vec_env import VecNormalize

from assortment_gym import Instance, solve
from assortment_gym.agents import make_agent
from assortment_gym.agents.policy import Refusal
from assortment_gym.agents.sb3_vec_env import AssortInvVecEnv
from assortment_gym.benchmarks import Comparison, Online, Pretrained, compare
from assortment_gym.benchmarks.race.entry_parsing import contestants_of
from assortment_gym.benchmarks.race.running import Race
from assortment_gym.benchmarks.race.user_agents import AgentError
from assortment_gym.benchmarks.runs.runner import Runner
from assortment_gym.cli import main
from assortment_gym.envs import AssortInvEnv, BoxActions, DiscreteActions, RLView
from assortment_gym.model.shelves import Shelves
from tests.benchmarks.outcomes import numbers
from tests.playing import make, play, reachable

pytestmark = pytest.mark.filterwarnings("ignore:.*holds no env")


def totals(scenario, agent, cycles=20, seeds=2, **arguments):
    return compare(scenario, {"x": agent}, cycles, seeds, **arguments).summary["agents"]["x"]


def label(result):
    return result["protocol"], result["memorised"]


def even_shelf(env, seed):
    env.reset(seed=seed)
    env.reset()
    while True:
        try:
            if env.step([2, 1, 1, 1, 1])[3]:
                env.reset()
        except Exception:
            continue


def view_model(seed=0, scenario="meta-small"):
    model = PPO("MlpPolicy", gym.make("AssortInvRL-v0", scenario=scenario), n_steps=64, seed=seed)
    torch.nn.init.normal_(model.policy.action_net.weight, std=0.3)
    model.num_timesteps = 1
    return model


def test_online_learner_plays_the_scored_episode_and_is_stopped_at_its_end():
    agents = {"own": Online(even_shelf), "ours": "fixed(levels=[2,1,1,1,1])"}
    own, ours = numbers(compare("meta-small", agents, 30, 3).summary).values()
    assert own == ours


def test_online_learner_of_sb3_learns_and_gets_the_same_numbers_on_any_workers():
    def ppo(env, seed):
        settings = {"n_steps": 32, "batch_size": 32, "n_epochs": 4, "gamma": 0, "seed": seed}
        quiet = {"log_std_init": -2}
        PPO("MlpPolicy", RLView(env), 1e-3, policy_kwargs=quiet, **settings).learn(10**9)

    alone, together = (
        list(compare("small-1", [Online(ppo)], 600, 1, workers=n).rows()) for n in (1, 2)
    )
    assert alone == together
    regret = {row["cycle"]: row["regret"] for row in alone}
    assert regret[600] - regret[540] < 0.5 * regret[60]


@pytest.mark.parametrize(
    ("learn", "message"),
    [
        (
            lambda env, seed: (env.reset(), env.step([1] * 5), env.reset()),
            r"reset\(\) after 1 of 20",
        ),
        (lambda env, seed: (env.reset(), env.step([1] * 5)), "returned after 1 of 20"),
        (lambda env, seed: env.unwrapped.instance, "hides its instance"),
        (lambda env, seed: pickle.dumps(env), "cannot be pickled"),
    ],
)
def test_online_learner_that_breaks_the_protocol_is_told_why(learn, message):
    with pytest.raises(AgentError, match=message):
        totals("meta-small", Online(learn))


@pytest.mark.parametrize("protocol", ["online", "factory"])
def test_nothing_handed_over_leads_to_the_scored_draw(protocol, tmp_path):
    def note(env, seed):
        remade = make("meta-small")
        remade.reset(seed=seed)
        things = reachable([env, copy.deepcopy(env), remade])
        found = [t.attractions.tolist() for t in things if isinstance(t, Instance)]
        found += [t.values[2, 0].tolist() for t in things if isinstance(t, Shelves)]
        (tmp_path / "found.json").write_text(json.dumps(found))

    def learn(env, seed):
        note(env, seed)
        even_shelf(env, seed)

    class Peeking:
        def __init__(self, env, seed):
            self.handed = env, seed

        def predict(self, *_, **__):
            note(*self.handed)
            return [1] * 5, None

    totals("meta-small", Online(learn) if protocol == "online" else Peeking, 1, 1)
    scored = make("meta-small")
    scored.reset(seed=0)
    found = json.loads((tmp_path / "found.json").read_text())
    assert len(found) >= 2
    assert scored.unwrapped.instance.attractions.tolist() not in found


def test_copy_of_the_scored_env_has_its_history_and_other_customers():
    def planner(env, seed):
        observation, matches = env.reset()[0], []
        for _ in range(21):
            foreseen = copy.deepcopy(env).step([2, 1, 1, 1, 1])[0]
            before, observation = observation, env.step([2, 1, 1, 1, 1])[0]
            assert (foreseen["total_sales"] - foreseen["sales"] == before["total_sales"]).all()
            matches.append((foreseen["sales"] == observation["sales"]).all())
        assert np.mean(matches) < 0.5
        env.step([1] * 5)

    assert label(totals("small-1", Online(planner), cycles=22)) == ("pretrained", True)


def test_factory_that_resets_and_steps_its_env_leaves_the_scored_one_alone():
    class Meddler:
        def __init__(self, env):
            self.env = env

        def predict(self, *_, **__):
            self.env.reset()
            self.env.unwrapped.step([0] * 5)
            return [2, 1, 1, 1, 1], None

    own, ours = (totals("meta-small", each, 21) for each in (Meddler, "fixed(levels=[2,1,1,1,1])"))
    assert (own["regret"], own["profit"]) == (ours["regret"], ours["profit"])
    assert label(own) == ("pretrained", False)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("scenario", ["small-1", "sushi-20", "meta-small"])
@pytest.mark.parametrize(
    ("use", "steps", "reads"),
    [
        (lambda env: (check_env(env), env_checker.check_env(env)), False, False),
        (lambda env: attrgetter("prices", "products", "limits")(env.instance), False, False),
        (lambda env: solve(env.instance, "lp"), False, True),
        (lambda env: [env.step(env.action_space.sample()) for _ in range(20)], False, False),
        (lambda env: [env.step(env.action_space.sample()) for _ in range(21)], True, False),
    ],
)
def test_factory_is_labelled_by_what_it_does_with_its_env(scenario, use, steps, reads):
    agents = contestants_of([lambda env: (use(env), make_agent("fixed", env))[1]])
    ((record,),) = Race(scenario, agents, 2, [0], {}, measure="realised").records(Runner()).values()
    memorised = (steps or reads) and scenario != "meta-small"
    assert label(record) == ("pretrained" if steps or memorised else "online", memorised)


@pytest.mark.parametrize(
    ("algorithm", "wrap", "policy"),
    [
        (PPO, RLView, "MlpPolicy"),
        (SAC, RLView, "MlpPolicy"),
        (A2C, lambda env: env, "MultiInputPolicy"),
        (PPO, BoxActions, "MultiInputPolicy"),
        (DQN, lambda env: FlattenObservation(DiscreteActions(env)), "MlpPolicy"),
    ],
)
def test_pretrained_model_plays_as_in_its_own_env(algorithm, wrap, policy, tmp_path):
    small = {"buffer_size": 10} if algorithm in (SAC, DQN) else {}
    model = algorithm(policy, wrap(make("meta-small")), seed=0, **small)
    model.save(tmp_path / "model.zip")
    env, profit = wrap(make("meta-small")), 0
    observation, _ = env.reset(seed=0)
    for _ in range(20):
        observation, reward, *_, info = env.step(model.predict(observation, deterministic=True)[0])
        profit += info.get("profit", reward)
    for given in model, tmp_path / "model.zip":
        result = totals("meta-small", Pretrained(given), seeds=1)
        assert result["profit"]["mean"] == pytest.approx(profit)
        assert label(result) == ("pretrained", False)


def test_normalizer_is_applied(tmp_path):
    envs = VecNormalize(AssortInvVecEnv(1, "meta-small", actions="box"))
    model = PPO("MultiInputPolicy", envs, n_steps=64, seed=0).learn(64)
    torch.nn.init.normal_(model.policy.action_net.weight)
    model.save(tmp_path / "model.zip")
    envs.save(tmp_path / "norm.pkl")
    envs.training = False
    envs.seed(0)
    observation, profit = envs.reset(), 0
    for _ in range(20):
        observation = envs.step(model.predict(observation, deterministic=True)[0])[0]
        profit += envs.get_original_reward().item()
    named = f"Pretrained({tmp_path}/model.zip, normalizer={tmp_path}/norm.pkl)"
    for agent in Pretrained(model), Pretrained(tmp_path / "model.zip", normalizer=envs), named:
        assert totals("meta-small", agent, seeds=1)["profit"]["mean"] == pytest.approx(profit)
    assert totals("meta-small", tmp_path / "model.zip", seeds=1)["profit"]["mean"] != pytest.approx(
        profit
    )


def test_model_is_memorised_unless_it_is_known_to_have_trained_elsewhere(tmp_path):
    view_model().save(tmp_path / "model.zip")
    agents = view_model(scenario="small-1"), view_model(), tmp_path / "model.zip"
    assert [totals("small-1", Pretrained(a), 2, 1)["memorised"] for a in agents] == [
        True,
        False,
        True,
    ]
    with pytest.raises(ValueError, match="fits neither this env nor its view"):
        totals("small-2", Pretrained(agents[0]))


@pytest.mark.parametrize("how", ["model", "zip", "factory", "declared factory"])
def test_retrained_model_is_never_taken_for_the_old_one(how, tmp_path, monkeypatch):
    monkeypatch.setattr(Comparison, "save", lambda *_: None)  # plots would take most of the time
    path = tmp_path / "model.zip"

    def load(env):
        return PPO.load(path)

    def race(seed):
        model = view_model(seed)
        model.save(path)
        agent = {"model": Pretrained(model), "zip": path, "factory": load}.get(
            how, Pretrained(load)
        )
        result = totals("meta-small", agent, out=tmp_path / "out")
        assert result["regret"] == totals("meta-small", Pretrained(model))["regret"]
        assert result["protocol"] == "pretrained"
        return result

    assert race(0) == race(0) != race(1)  # equal even in their times, so the runs were reused


def test_declared_factory_is_known_by_its_numbers_too(tmp_path):
    class Table:
        def __init__(self, env):
            self.levels = np.load(tmp_path / "levels.npy")

        def predict(self, *_, **__):
            return self.levels, None

    regrets = []
    for levels in [6, 0, 0, 0, 0], [2, 1, 1, 1, 1]:
        np.save(tmp_path / "levels.npy", levels)
        regrets.append(totals("small-1", Pretrained(Table), out=tmp_path / "out")["regret"]["mean"])
    assert regrets[0] > regrets[1] == 0


def test_both_protocols_have_a_form_on_the_command_line(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    view_model().save("theirs.zip")
    (tmp_path / "visitor.py").write_text(
        "from assortment_gym.benchmarks import Online\n"
        "def learn(env, seed):\n    env.reset()\n    while True:\n        env.step([1] * 5)\n"
        "ready = Online(learn)\n"
        "def idle(features):\n    return [0.0] * 5\n"
    )
    agents = "Online(visitor:learn),visitor:ready,Pretrained(theirs.zip),theirs.zip"
    agents += (
        ",my idler = Pretrained(visitor:idle, wrap=assortment_gym.envs:RLView),floor=mean-demand"
    )
    options = "--scenario meta-small --cycles 5 --seeds 1 --workers 1 --json"
    assert main(["compare", "--agents", agents, *options.split()]) == 0
    results = json.loads(capsys.readouterr().out)["agents"]
    assert [each["protocol"] for each in results.values()][:5] == ["online"] * 2 + [
        "pretrained"
    ] * 3
    assert results["my idler"]["profit"] == results["floor"]["profit"]


def test_wrong_thing_in_a_protocol_is_named():
    with pytest.raises(TypeError, match="goes in Pretrained"):
        Online(view_model())
    with pytest.raises(TypeError, match="a model, its zip or a factory"):
        Pretrained(3)
    with pytest.raises(AgentError, match="goes in Online"):
        totals("small-1", lambda env, seed: None)


def halfway(act, cycles=6):
    """A learner that calls `act(env, seen)` after three cycles of rising levels."""

    def learn(env, seed):
        env.reset()
        for cycle in range(cycles):
            observation = env.step(np.full(env.action_space.shape, 1 + 2 * cycle))[0]
            if cycle == 2:
                act(env, observation)

    return Online(learn)


def play_once(scenario, agent, cycles=6, **arguments):
    race = Race(scenario, contestants_of([agent]), cycles, [0], arguments, measure="realised")
    ((record,),) = race.records(Runner()).values()
    return record


def test_copies_of_the_scored_env_keep_its_pipeline_and_each_has_its_own_customers():
    def act(env, observation):
        futures = []
        for own in copy.deepcopy(env), copy.deepcopy(env):
            after = [own.step([8, 7])[0] for _ in range(10)]
            assert observation["on_order"][2:].any()
            assert (after[0]["on_order"][:2] == observation["on_order"][2:]).all()
            futures.append([each["customers"].item() for each in after])
        assert futures[0] != futures[1]

    play_once("fresh-2", halfway(act))


@pytest.mark.parametrize(
    "arguments",
    [
        {"scenario": "small-1"},
        {"scenario": "small-1", "drift": 0.1, "traffic": [1, 2], "lead_time": 1},
        {"scenario": "launches-100", "products": 5, "turnover": 0.3, "drift": 0.1},
    ],
)
def test_fork_of_the_scored_env_has_its_present_and_nothing_hidden(arguments):
    real, belief, hidden = AssortInvEnv(**arguments), [0.05, 0.1, 0.15, 0.25, 0.35], set()
    real.reset(seed=0)
    for cycle in range(4):
        hidden |= {*real.instance.attractions.tolist(), real.simulation.shelves.clocks[3].item()}
        hidden |= set(np.ravel(getattr(real.simulation.shelves, "_theta", [])))
        real.step(np.full(5, 1 + 2 * cycle))

    def numbers_in(root):
        things = list(reachable(root))
        arrays = [each.ravel().tolist() for each in things if isinstance(each, np.ndarray)]
        return {each for each in [*things, *chain(*arrays)] if isinstance(each, int | float)}

    def act(env, observation):
        with pytest.raises(ValueError, match="attractions=belief"):
            env.unwrapped.fork(1)
        fork, same, other = (env.unwrapped.fork(seed, belief) for seed in (1, 1, 2))
        present = fork.simulation.observer(0).observe()
        assert all(np.array_equal(present[key], observation[key]) for key in observation)
        assert fork.instance.attractions.tolist() == belief
        assert fork.instance.margin == pytest.approx(observation["margin"])
        assert hidden.isdisjoint(numbers_in(fork))
        if "turnover" in arguments:  # a deep copy plays a training draw
            assert hidden.isdisjoint(numbers_in(copy.deepcopy(env)))
        profits = [[own.step([2] * 5)[1] for _ in range(30)] for own in (fork, same, other)]
        assert profits[0] == profits[1] != profits[2]

    assert label(play_once(agent=halfway(act), **arguments)) == ("online", False)


def test_view_of_a_factorys_env_refuses_to_go_on_from_its_first_observation():
    class Stale:
        def __init__(self, env):
            self.view = RLView(env)
            self.view.reset()

        def predict(self, *_, **__):
            return self.view.action(np.zeros(5)), None

    with pytest.raises(AgentError, match="wrap=RLView"):
        play_once("small-1", Stale)


@pytest.mark.parametrize(
    ("split", "scored", "due"), [(None, 1, True), (None, 2, False), ("train", 1, False)]
)
def test_model_whose_env_met_a_scored_seed_is_memorised(split, scored, due, tmp_path):
    envs = AssortInvVecEnv(2, "meta-small", view=True, split=split)
    model = A2C("MlpPolicy", envs, seed=0).learn(10)
    for agent in Pretrained(model), Pretrained(model, wrap=RLView), lambda env: model:
        race = Race("meta-small", contestants_of([agent]), 2, [7, scored], {})
        (records,) = race.records(Runner()).values()
        assert [record["memorised"] for record in records] == [due] * 2


def test_model_trained_on_sushi_has_met_its_attractions():
    model = view_model(scenario="sushi-20")
    assert play_once("sushi-20", Pretrained(model))["memorised"]
    assert not play_once("sushi-20", Pretrained(model), attractions=[0.05] * 20)["memorised"]


def test_model_is_decoded_as_the_env_that_it_holds_says(tmp_path):
    envs = AssortInvVecEnv(1, "small-1", view=True, actions="box")
    model = PPO("MlpPolicy", envs, seed=0)
    with torch.no_grad():  # the box's action for the best plan, [2, 1, 1, 1, 1]
        model.policy.action_net.weight.zero_()
        model.policy.action_net.bias.copy_(torch.tensor([2, 1, 1, 1, 1]) / 3 - 1)
    model.save(tmp_path / "model.zip")
    agents = {"held": Pretrained(model), "made": lambda env: model, "zip": tmp_path / "model.zip"}
    with pytest.warns(UserWarning, match=r"assumed.*view's own actions.*wrap=") as warned:
        results = compare("small-1", agents, 10, 2).summary["agents"]
    assert len(warned) == 1
    assert [each["regret"]["mean"] == 0 for each in results.values()] == [True, True, False]


@pytest.mark.parametrize("wrap", [None, RLView])
def test_model_is_refused_where_other_logistics_give_the_same_shapes(wrap):
    model = view_model(scenario="fresh-2")
    with pytest.raises(Refusal, match=r"trained with lead_time \[2, 2\] and this env has \[1, 1\]"):
        play_once("fresh-2", Pretrained(model, wrap=wrap), lead_time=1, shelf_life=3)


def test_model_is_refused_where_another_change_gives_as_many_columns():
    model = PPO("MlpPolicy", RLView(make("meta-small", features=1)))
    with pytest.raises(Refusal, match="other columns"):
        play_once("meta-small", Pretrained(model), traffic=[1, 2])


def test_agent_that_cannot_be_copied_is_told_what_to_write():
    lock = threading.Lock()
    with pytest.raises(TypeError, match=r"cannot be pickled.*factory\(env\)"):
        play_once("small-1", Pretrained(lambda _: lock, wrap=RLView))


def test_make_agent_plays_a_zip_of_sb3(tmp_path):
    view_model().save(path := tmp_path / "model.zip")
    with pytest.warns(UserWarning, match="holds no env"):
        history = play(path, make("meta-small"), 6)
    raced = play_once("meta-small", Pretrained(view_model(), wrap=RLView))
    assert sum(profit for _, _, profit, _ in history) == pytest.approx(raced["realised"][-1])


def test_model_that_met_many_scattered_seeds_is_memorised_only_on_those():
    model = view_model()
    (simulation,) = model.get_env().get_attr("simulation")
    for seed in [*range(100, 200), *np.random.default_rng(0).integers(2**32, size=10_000).tolist()]:
        simulation.seeds_used.add(seed)
    for scored, due in (99, False), (100, True), (199, True), (200, False), (seed, True):
        assert totals("meta-small", Pretrained(model), 2, [scored])["memorised"] == due


def test_agent_whose_closure_has_an_unbound_variable_is_raced_and_its_model_is_found():
    def factory(env):
        model, agent = view_model(), make_agent("fixed", env)
        if model is None:
            fallback = agent

        class Mine:
            def predict(self, observation, **_):
                return (agent if model else fallback).predict(observation)

        return Mine()

    assert totals("meta-small", factory, 2, 1)["protocol"] == "pretrained"
