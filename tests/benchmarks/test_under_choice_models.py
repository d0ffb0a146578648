"""Regret, races, sweeps and training for customers who do not follow the logit."""

import copy
import json
from dataclasses import dataclass, replace
from functools import partial

import gymnasium as gym
import numpy as np
import pytest

from assortment_gym import Instance, budgets, expected_profit, solve
from assortment_gym.agents import BanditAdapter, make_agent
from assortment_gym.benchmarks import Online, compare, sweep, trace, train
from assortment_gym.benchmarks.sweeps.values import text_of
from assortment_gym.envs import ExpectedRegret
from assortment_gym.model.choice_models import ChoiceModel
from assortment_gym.output import figures
from assortment_gym.planning import evaluator
from assortment_gym.planning.holding import nights_held_after
from assortment_gym.retail import example_shop, load_shop
from tests.benchmarks.race.racing import play_once, protocol_of, totals
from tests.playing import make, plans, play, reachable

NESTED = {"kind": "nested", "nests": 1, "dissimilarity": 0.05}
SHOP = {
    "attractions": [2, 0.1],
    "prices": [3, 5],
    "costs": 2,
    "arrivals": {"kind": "poisson", "mean": 5},
    "choice_model": NESTED,
}
"""The logit's best plan stocks the first product. These customers would take the second."""
LOGIT_LEVELS = solve(Instance(**SHOP | {"choice_model": None})).levels.tolist()
LOGIT_AGENT = f"fixed(levels={LOGIT_LEVELS})"


@pytest.fixture(autouse=True)
def _without_figures(monkeypatch):
    monkeypatch.setattr(figures, "save", lambda *_: None)


@pytest.fixture
def too_large_for_exact(monkeypatch):
    """Treat `SHOP` as a large shop is treated, with small budgets."""
    for name in "EXACT_IN_SOLVE", "SALES_CHAIN_IN_SOLVE":
        monkeypatch.setattr(budgets, name, 0)
    for name in "SIMULATION_SEARCH", "PLAN_VALUATION":
        monkeypatch.setattr(budgets, name, 3e5)
    monkeypatch.setattr(budgets, "SIMULATION_SEARCH_CYCLES", 0)
    caches = evaluator.evaluator_of, evaluator.cycle_plan
    for cache in caches:
        cache.cache_clear()
    yield
    for cache in caches:
        cache.cache_clear()


def loyal(attractions, in_stock, share=1.0):
    return share * in_stock * attractions / (1 + attractions.sum())


def loyal_with(share):
    return lambda attractions, in_stock: loyal(attractions, in_stock, share)


@dataclass
class Loyal:
    share: float

    def __call__(self, attractions, in_stock):
        return loyal(attractions, in_stock, self.share)


def loss_of_logit_plan(customers=5):
    instance = Instance(**SHOP | {"arrivals": {"kind": "poisson", "mean": customers}})
    return solve(instance).expected_profit - expected_profit(instance, LOGIT_LEVELS)


# Regret.


@pytest.mark.parametrize("traffic", [None, [1, 2, 0.4]])
def test_regret_in_a_small_shop_is_each_days_exact_loss(traffic):
    env = ExpectedRegret(make(SHOP, traffic=traffic))
    env.reset(seed=0)
    infos = [env.step(LOGIT_LEVELS)[-1] for _ in range(6)]
    losses = np.resize([loss_of_logit_plan(5 * factor) for factor in traffic or [1]], 6)
    assert losses.min() > 1
    assert [info["regret"] for info in infos] == pytest.approx(losses)
    assert {info["regret_against"] for info in infos} == {"optimal"}
    race = totals(SHOP, LOGIT_AGENT, 6, 1, traffic=traffic)
    assert race["regret"]["mean"] == pytest.approx(losses.sum())
    assert race["regret_from"] == "expected profit"


def test_run_with_too_many_plans_is_scored_on_realised_profit(monkeypatch):
    monkeypatch.setattr(budgets, "REGRET_PER_RUN", 0)
    monkeypatch.setattr(budgets, "REGRET_PER_CYCLE", 0)
    agents = compare(SHOP, ["random", "fixed"], 10, 1, traffic=[1, 2]).summary["agents"]
    sources = [agent["regret_from"] for agent in agents.values()]
    assert sources == ["realised profit", "expected profit"]


@pytest.mark.usefixtures("too_large_for_exact")
def test_large_shop_is_scored_on_the_same_customers_against_one_solved_plan(monkeypatch):
    solved = []
    monkeypatch.setattr(evaluator, "solve", lambda shop: solved.append(solve(shop)) or solved[-1])
    agents = {"logit": LOGIT_AGENT, "best": "clairvoyant", "other": "clairvoyant(oracle=exact)"}
    summary = compare(SHOP, agents, 20, 4).summary
    json.dumps(summary, allow_nan=False)
    (plan,) = solved
    assert plan.standard_error > 0
    assert summary["best_profit_per_cycle"] == pytest.approx(plan.expected_profit)
    assert (summary["regret_against"], summary["reference_gap"]) == ("the best known plan", None)
    logit, best, _ = summary["agents"].values()
    assert best["regret"]["mean"] == 0
    assert logit["regret_from"] == "realised profit"
    regret = best["profit"]["mean"] - logit["profit"]["mean"]
    assert logit["regret"]["mean"] == pytest.approx(regret)
    share = 1 - regret / (20 * plan.expected_profit)
    assert logit["share_of_best_profit"]["mean"] == pytest.approx(share)


@pytest.mark.usefixtures("too_large_for_exact")
@pytest.mark.parametrize(
    "arguments",
    [
        {"traffic": [1, 2]},
        pytest.param({"traffic": np.linspace(1, 2, 8).tolist()}, marks=pytest.mark.slow),
        {"traffic": [1, 0.5], "carryover": True, "holding_cost": 0.3},
        {"traffic": [1, 2], "lead_time": 1, "shelf_life": 2},
    ],
)
def test_reference_under_traffic_drops_the_product_that_the_logit_would_stock(
    arguments, monkeypatch
):
    monkeypatch.setattr(budgets, "TRACKING_TUNING", 1e6)
    monkeypatch.setattr(budgets, "AGENT_SIMULATION_EFFORT", 1)
    history = play("clairvoyant", ExpectedRegret(make(SHOP, **arguments)), 8)
    first, second = plans(history).sum(axis=0)
    assert first == 0 < second
    assert [info["regret"] for *_, info in history] == [0] * 8


def test_nights_held_follow_the_models_demand():
    halved = Instance(**SHOP | {"choice_model": loyal_with(0.5)})
    days = make(SHOP, traffic=[1, 0.2]).unwrapped.briefing.days
    half_as_busy = make(SHOP, traffic=[0.5, 0.1]).unwrapped.briefing.days
    nights = nights_held_after(0, days, halved.attractions, halved.choice_model)
    assert nights == pytest.approx(nights_held_after(0, half_as_busy, halved.attractions))


def test_trace_shows_the_true_models_plan_as_the_reference():
    rows = list(trace(SHOP, "fixed", cycles=1).rows())
    assert [row["reference_stocked"] for row in rows] == solve(Instance(**SHOP)).levels.tolist()


def test_clairvoyant_refuses_the_lp():
    with pytest.raises(ValueError, match=r"'lp'.*choice_model"):
        compare(SHOP, ["clairvoyant(oracle=lp)"], 2, 1)


@pytest.mark.parametrize("change", ["drift", "turnover"])
def test_env_that_changes_plays_but_has_no_reference(change, tmp_path):
    out, arguments = tmp_path / "out", {change: 0.1, "products": 3}
    env = make("nested-20", **arguments)
    assert len(play("random", env, 3)) == 3
    for call in [
        lambda: compare("nested-20", ["fixed"], 2, 1, out=out, **arguments),
        lambda: sweep("nested-20", ["fixed"], 2, 1, out=out, over={change: [0, 0.1]}),
        lambda: trace("nested-20", "fixed", **arguments),
        lambda: ExpectedRegret(env),
        lambda: make_agent("clairvoyant", env),
    ]:
        with pytest.raises(ValueError, match=f"choice_model and {change}"):
            call()
    assert not out.exists()


# What an agent may know.


def test_briefing_differs_from_the_logits_only_in_its_nests():
    logit = make(SHOP, choice_model=None).unwrapped.briefing
    assert make(SHOP).unwrapped.briefing == replace(logit, nests=(0, 0))
    assert make(SHOP, choice_model=loyal).unwrapped.briefing == logit


def test_fork_keeps_the_true_model():
    env = make(SHOP).unwrapped
    env.reset(seed=0)
    assert env.fork(1, [1, 1]).instance.choice_model == env.instance.choice_model


def while_online(act):
    def learn(env, seed):
        env.reset()
        env.step([2, 2])
        act(env)
        env.step([2, 2])

    return Online(learn)


@pytest.mark.parametrize(
    "scenario",
    ["hendrix-2", SHOP | {"choice_model": Loyal(0.5)}, partial(lambda s, rng: Instance(**s), SHOP)],
    ids=["named", "function", "generated"],
)
def test_fork_of_the_scored_env_has_the_logit_and_nothing_of_the_model(scenario):
    def act(env):
        fork = env.unwrapped.fork(1, [1, 3])
        assert fork.instance.choice_probabilities([0, 1]).tolist() == [0, 0.75]
        fork.step([1, 1])
        for thing in reachable(fork):
            assert not isinstance(thing, ChoiceModel | Loyal)
            assert not (isinstance(thing, dict) and thing.get("kind") in ("nested", "markov"))
            assert not (isinstance(thing, str) and "who miss" in thing)

    assert protocol_of(play_once(scenario, while_online(act), 2)) == ("online", False)


DRAWN = SHOP | {"attractions": {"uniform": [0.1, 1]}}


def reading(read):
    def factory(env):
        read(env.unwrapped)
        return make_agent("fixed", env)

    return factory


@pytest.mark.parametrize(
    "read",
    [
        lambda env: env.instance.choice_model,
        lambda env: env.instance.choice_probabilities([1, 0]),
        lambda env: solve(replace(env.instance, attractions=[1, 1])),
    ],
)
def test_agent_that_reads_the_model_is_memorised(read):
    with pytest.warns(UserWarning, match="read the .*choice_model"):
        assert protocol_of(play_once(DRAWN, reading(read))) == ("pretrained", True)
    learner = while_online(lambda env: read(copy.deepcopy(env)))
    assert protocol_of(play_once(DRAWN, learner, 2)) == ("pretrained", True)


def test_nests_and_the_logits_none_may_be_read():
    nests = reading(lambda env: (env.briefing.nests, env.instance.products))
    assert protocol_of(play_once(DRAWN, nests)) == ("online", False)
    model = reading(lambda env: env.instance.choice_model)
    assert protocol_of(play_once(DRAWN, model, choice_model=None)) == ("online", False)


# Stored things.

FUNCTIONS = [loyal, loyal_with(0.9), partial(loyal, share=0.8), Loyal(0.7), loyal_with(0.6)]


def test_folder_has_a_named_model_as_json_and_no_key_for_the_logit(tmp_path):
    for name, model in ("nested", NESTED), ("logit", None):
        compare(SHOP, ["fixed"], 2, 1, out=tmp_path / name, choice_model=model)
        settings = json.loads((tmp_path / name / "settings.json").read_text())["settings"]
        assert settings.get("choice_model", "absent") == (model or "absent")


def test_folder_resumes_with_an_equal_function_and_refuses_a_changed_one(tmp_path):
    race = partial(compare, SHOP, ["fixed"], 2, 1, out=tmp_path)
    first = race(choice_model=loyal_with(0.5)).summary["agents"]
    assert race(choice_model=Loyal(0.5)).summary["agents"] == first  # even in their times
    with pytest.raises(ValueError, match="other settings: choice_model"):
        race(choice_model=loyal_with(0.6))


def test_spec_makes_the_same_env_again():
    for model in NESTED, *FUNCTIONS:
        env = make(SHOP, choice_model=model)
        assert gym.make(env.spec).unwrapped.instance == env.unwrapped.instance
    assert json.loads(make(Instance(**SHOP)).spec.to_json())["kwargs"]["scenario"]["choice_model"]


def sweep_of_models(models, agents=("fixed",), **arguments):
    shop = SHOP | {"choice_model": None}
    return sweep(shop, agents, 2, 1, over={"choice_model": models}, **arguments)


def test_sweep_over_models_names_them_and_resumes(tmp_path):
    result = sweep_of_models([None, NESTED, *FUNCTIONS], out=tmp_path)
    names = ["loyal", "<lambda>", "loyal(share=0.8)", "Loyal", "<lambda> #2"]
    assert [row[0] for row in result.table()[1]][2:] == names
    assert "<lambda> #2" in (tmp_path / "sweep.csv").read_text()
    digests = [race.settings["choice_model"]["function"] for race in result.comparisons[2:]]
    races = json.loads((tmp_path / "sweep.json").read_text())["races"]
    assert [race["value"] for race in races] == result.summary["values"]
    assert [race["value"]["function"] for race in races[2:]] == digests

    (again,) = sweep_of_models([Loyal(0.7)], out=tmp_path).comparisons
    assert again.summary["agents"] == result.comparisons[5].summary["agents"]
    with pytest.raises(ValueError, match="other settings: choice_model"):
        sweep_of_models([Loyal(0.1)], out=tmp_path)


def test_each_function_can_have_its_own_agent():
    entries = {loyal_with(0.9): "fixed(levels=[0, 0])", loyal_with(0.6): "clairvoyant"}
    result = sweep_of_models(list(entries), {"mine": entries})
    assert [row["protocol"] for row in result.rows()] == ["online", "clairvoyant"]


@pytest.mark.slow
def test_workers_play_functions_as_this_process_does():
    here, there = (list(sweep_of_models(FUNCTIONS, workers=n).rows()) for n in (1, 2))
    assert [row["regret"] for row in here] == [row["regret"] for row in there]


def test_logits_plan_loses_nothing_at_a_dissimilarity_of_1():
    over = {"choice_model.dissimilarity": [0.05, 1]}
    regrets = [row["regret"] for row in sweep(SHOP, [LOGIT_AGENT], 1, 1, over=over).rows()]
    assert regrets == pytest.approx([loss_of_logit_plan(), 0])


def test_large_tables_have_short_texts_that_tell_them_apart():
    tables = np.zeros((2, 50, 50))
    tables[1, 25, 25] = 0.5
    texts = {text_of({"kind": "markov", "transitions": table}) for table in tables}
    assert len(texts) == 2
    assert max(map(len, texts)) < 70


@pytest.mark.slow
@pytest.mark.parametrize("scenario", ["meta-small", "varied"])
@pytest.mark.parametrize("model", [None, NESTED, loyal_with(0.5)])
def test_model_file_records_its_customers_and_plays_others(scenario, model, tmp_path):
    path = train(scenario, "ppo", 8, envs=2, out=tmp_path, choice_model=model).path
    stored = make_agent(path, make()).training.get("choice_model", "absent")
    assert list(stored) == ["function"] if callable(model) else stored == (model or "absent")
    for others in None, NESTED:
        assert len(play(path, make("meta-small", choice_model=others), 2)) == 2


def test_varied_scenarios_refuse_a_model_of_one_size(tmp_path):
    chain = {"kind": "markov", "transitions": np.zeros((3, 3))}
    with pytest.raises(ValueError, match=r"varied.*choice_model"):
        train("varied", "ppo", 8, envs=2, out=tmp_path / "out", choice_model=chain)
    assert not (tmp_path / "out").exists()


# Other readers of an instance.


def test_catalogue_takes_a_model_and_a_fit_refuses_it():
    catalogue, log = example_shop()
    arguments = {"arrivals": SHOP["arrivals"], "choice_model": NESTED}
    shop = load_shop(catalogue, **arguments)
    assert shop.to_dict()["choice_model"] == NESTED
    assert make(catalogue, **arguments).unwrapped.instance == shop
    with pytest.raises(ValueError, match=r"logit.*choice_model"):
        load_shop(catalogue, log, **arguments)


def test_bandit_adapter_counts_the_choices_that_it_is_told():
    env = make(SHOP, arrivals={"kind": "fixed", "count": 2})
    adapter = BanditAdapter(make_agent("fixed", env, levels=[1, 1]), env)
    adapter.record(1)
    assert adapter.offer().tolist() == [2]
    adapter.record(0)
    assert adapter.offer().tolist() == [1, 2]
