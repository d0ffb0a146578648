"""Which agents count as online, pretrained and memorised."""

from operator import attrgetter

import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from stable_baselines3 import A2C
from stable_baselines3.common import env_checker

from assortment_gym import solve
from assortment_gym.agents import make_agent
from assortment_gym.agents.sb3_vec_env import AssortInvVecEnv
from assortment_gym.benchmarks import Online, Pretrained, compare, trace
from assortment_gym.benchmarks.race.entry_parsing import contestants_of
from assortment_gym.benchmarks.race.running import Race
from assortment_gym.benchmarks.race.user_agents import AgentError
from assortment_gym.benchmarks.runs.runner import Runner
from assortment_gym.envs import RLView
from tests.benchmarks.outcomes import numbers
from tests.benchmarks.race.racing import (
    play_once,
    protocol_of,
    totals,
    view_model,
)

pytestmark = pytest.mark.filterwarnings("ignore:.*does not record its training env")


def reading(use):
    """A factory that does this with its practice env."""
    return lambda env: (use(env), make_agent("fixed", env))[1]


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
def test_factory_gets_its_protocol_from_what_it_does_with_its_env(scenario, use, steps, reads):
    agents = contestants_of([reading(use)])
    ((record,),) = Race(scenario, agents, 2, [0], {}, measure="realised").records(Runner()).values()
    memorised = (steps or reads) and scenario != "meta-small"
    assert protocol_of(record) == ("pretrained" if steps or memorised else "online", memorised)


def test_model_is_memorised_unless_it_is_known_to_have_trained_elsewhere(tmp_path):
    view_model().save(tmp_path / "model.zip")
    agents = view_model(scenario="small-1"), view_model(), tmp_path / "model.zip"
    assert [totals("small-1", Pretrained(a), 2, 1)["memorised"] for a in agents] == [
        True,
        False,
        True,
    ]
    with pytest.raises(ValueError, match="fits neither this env nor its RLView"):
        totals("small-2", Pretrained(agents[0]))


def test_wrong_thing_in_a_protocol_is_named():
    with pytest.raises(TypeError, match="goes in Pretrained"):
        Online(view_model())
    with pytest.raises(TypeError, match="a model, its zip or a factory"):
        Pretrained(3)
    with pytest.raises(AgentError, match="goes in Online"):
        totals("small-1", lambda env, seed: None)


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


def test_factory_that_trains_is_marked_and_never_shown_the_scored_draw():
    def honest(env, seed):
        return make_agent("ucb", env, seed, oracle="lp")

    def rehearsed(env, seed):
        env.reset(seed=seed)
        for _ in range(21):
            env.step([1] * 5)
        return make_agent("fixed", env, levels=solve(env.unwrapped.instance).levels)

    fixed = numbers(compare("small-1", [honest, rehearsed, "ucb(oracle=lp)"], 20, 2).summary)
    assert fixed["honest"] == fixed["ucb(oracle=lp)"]
    assert (fixed["rehearsed"]["protocol"], fixed["rehearsed"]["memorised"]) == ("pretrained", True)
    drawn = compare("meta-small", [rehearsed], 20, 3).summary["agents"]["rehearsed"]
    assert drawn["regret"]["mean"] > 1
    assert not drawn["memorised"]


def train_and_read(env):
    for _ in range(21):
        env.step([1] * 5)
    return env.instance.to_dict()


@pytest.mark.parametrize(
    ("scenario", "use", "named"),
    [
        ("meta-small", lambda env: env.instance.margin, "prices"),
        ("meta-small", lambda env: env.instance.to_dict(), "attractions and prices"),
        ("small-1", lambda env: env.instance.to_dict(), "attractions of"),
        ("small-1", lambda env: env.instance.margin, None),
        (
            "meta-small",
            lambda env: attrgetter("products", "limits", "capacity")(env.instance),
            None,
        ),
        ("meta-small", lambda env: (check_env(env), env_checker.check_env(env)), None),
        ("meta-small", train_and_read, None),
    ],
)
def test_factory_that_takes_its_practice_env_for_the_scored_one_is_warned(
    scenario, use, named, recwarn
):
    compare(scenario, {"mine": reading(use)}, 2, 3)
    messages = [str(each.message) for each in recwarn if "briefing.instance" in str(each.message)]
    assert [f"'mine' read the {named}" in message for message in messages] == [True] * bool(named)


def test_warning_comes_once_for_several_races_and_also_from_a_trace():
    factory = reading(lambda env: env.instance.attractions)
    agents = contestants_of([factory])

    def race_twice():
        for scenario in "small-1", "meta-small":
            Race(scenario, agents, 2, [0, 1], {}).records(Runner())

    for play in race_twice, lambda: trace("small-1", factory, cycles=2):
        with pytest.warns(UserWarning, match=r"briefing\.instance") as warned:
            play()
        assert len(warned) == 1


@pytest.mark.slow
def test_warning_comes_once_from_workers():
    with pytest.warns(UserWarning, match=r"briefing\.instance") as warned:
        compare(
            "meta-small",
            [lambda env: (env.instance.prices, make_agent("fixed", env))[1]],
            2,
            4,
            workers=2,
        )
    assert len(warned) == 1
