import gymnasium as gym
import numpy as np
import pytest

from assortment_gym.agents import make_agent
from assortment_gym.benchmarks import Online, Pretrained, compare, trace

CYCLES = 12


def two_of_each(env, seed):
    env.reset()
    while True:
        env.step(np.full(env.action_space.shape, 2))


@pytest.mark.parametrize("scenario", ["meta-small", "launches-100", "grocer-20"])
def test_rows_are_what_a_plain_loop_sees(scenario):
    env = gym.make("AssortInv-v0", scenario=scenario, horizon=CYCLES)
    observation, _ = env.reset(seed=3)
    agent, due = make_agent("random", env, 3), []
    for _ in range(CYCLES):
        truth = env.unwrapped.instance.attractions
        observation = env.step(agent.predict(observation)[0])[0]
        expired = observation.get("expired", observation["stocked"] - observation["sales"])
        due += zip(observation["stocked"], observation["sales"], expired, truth, strict=True)
    rows = trace(scenario, "random", 3, cycles=CYCLES).rows()
    assert [(r["stocked"], r["sold"], r["expired"], r["attraction"]) for r in rows] == due


@pytest.mark.parametrize(
    "entry", ["ucb", Online(two_of_each), Pretrained(lambda env: make_agent("fixed", env))]
)
def test_trace_is_the_run_that_compare_scores(entry):
    shop = {"attractions": [0.5, 1, 0.2], "prices": 3, "costs": 1, "cycles": CYCLES}
    frame = trace("small-1", entry, 5, **shop | {"names": ["a", "b", "c"]}).to_frame()
    agents = compare("small-1", {"a": entry, "b": "clairvoyant"}, seeds=[5], **shop).summary[
        "agents"
    ]
    for label, prefix in ("a", ""), ("b", "reference_"):
        stocked, sold = frame[f"{prefix}stocked"], frame[f"{prefix}sold"]
        totals = agents[label]
        assert totals["profit"]["mean"] == pytest.approx((3 * sold - stocked).sum())
        assert totals["share_thrown_out"] == frame[f"{prefix}expired"].sum() / stocked.sum()
        assert totals["share_sold_out"] == (sold == stocked)[stocked > 0].mean()
    assert frame.iloc[-1][["cycle", "product", "name"]].tolist() == [CYCLES, 2, "c"]


def test_plot_sets_the_marked_agent_beside_the_reference():
    result = trace("small-1", {"$mine$": "fixed(levels=[1,0,0,0,0])"}, cycles=CYCLES)
    figure = result.plot()
    own, best = (line.get_ydata() for line in figure.axes[0].lines)
    assert (set(own), set(best)) == ({1}, {6})
    assert figure.legends[0].texts[0].get_text() == r"\$mine\$ (online)"


def test_several_agents_are_refused():
    with pytest.raises(ValueError, match="one agent, got 2"):
        trace("small-1", "ucb,greedy")


def test_plot_shows_the_agent_under_its_display_name():
    figure = trace("small-1", "ucb", cycles=5).plot(labels={"ucb": r"UCB, $\alpha$"})
    assert figure.legends[0].texts[0].get_text() == r"UCB, $\alpha$ (online)"
