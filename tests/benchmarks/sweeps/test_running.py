from collections import Counter
from functools import partial

import numpy as np
import pytest

from assortment_gym.agents import Policy, Refusal
from assortment_gym.benchmarks import Online, compare, sweep
from assortment_gym.benchmarks.runs.runner import Runner
from assortment_gym.benchmarks.sweeps.variation import Variation

FIXED = {"kind": "fixed", "count": 4}


class Shelf(Policy):
    def __init__(self, briefing, rng, *, units=1, product=0):
        super().__init__(briefing, rng)
        self.levels = np.zeros(briefing.products, int)
        self.levels[product] = units

    def decide(self, observation):
        return self.levels


def outcome(race):
    settings = race.summary["settings"]
    return settings, [(row["regret"], row["profit"]) for row in race.rows()]


@pytest.mark.parametrize(
    ("key", "values", "given", "meant"),
    [
        ("capacity", np.array([4, 2]), {}, lambda value: {"capacity": value}),
        ("cycles", range(3, 5), {"cycles": None}, lambda value: {"cycles": value}),
        ("scenario", ["small-2", "counterexample"], {}, lambda value: {"scenario": value}),
        ("arrivals.mean", [3], {}, lambda value: {"arrivals": {"kind": "poisson", "mean": value}}),
        (
            "arrivals.count",
            [2, 3],
            {"arrivals": FIXED},
            lambda value: {"arrivals": {"kind": "fixed", "count": value}},
        ),
        (
            "prices.uniform",
            [(1, 2)],
            {"scenario": "meta-small"},
            lambda value: {"prices": {"uniform": value}},
        ),
    ],
)
def test_each_value_gets_the_race_that_compare_plays(key, values, given, meant):
    arguments = {"agents": ["greedy"], "cycles": 4, "seeds": 1, **given}
    result = sweep(over={key: values}, **arguments)
    assert result.values == list(values)
    expected = [outcome(compare(**arguments | meant(value))) for value in values]
    assert list(map(outcome, result.comparisons)) == expected


def test_key_at_any_depth_changes_only_a_copy_of_its_argument():
    given = {"arrivals": {"a": {"b": 1, "c": 2}, "d": 3}}
    variation = Variation("arrivals.a.b", given, {})
    assert variation.arguments_at(9) == {"arrivals": {"a": {"b": 9, "c": 2}, "d": 3}}
    assert given["arrivals"]["a"]["b"] == 1


@pytest.mark.parametrize(
    ("entry", "key", "value", "meant"),
    [
        ("u=ucb", "u.confidence_scale", 0.001, "ucb(confidence_scale=0.001)"),
        ("ucb(confidence_scale=0.5)", "ucb.oracle", "lp", "ucb(confidence_scale=0.5, oracle=lp)"),
        ("fixed", "fixed.levels", np.arange(5) % 2, "fixed(levels=[0, 1, 0, 1, 0])"),
        (Shelf, "Shelf.units", 3, "fixed(levels=[3, 0, 0, 0, 0])"),
        (partial(Shelf, product=1), "Shelf.units", 2, "fixed(levels=[0, 2, 0, 0, 0])"),
    ],
)
def test_option_reaches_its_agent(entry, key, value, meant):
    (race,) = sweep("small-1", [entry], 8, 1, over={key: [value]}).comparisons
    assert outcome(race) == outcome(compare("small-1", [meant], 8, 1))


def test_label_can_stand_for_an_entry_for_each_value():
    by_traffic = {(1, 2): partial(Shelf, units=2), None: "fixed(levels=[0, 1, 0, 0, 0])"}
    result = sweep("small-1", {"x": by_traffic}, 4, 1, over={"traffic": [None, [1.0, 2.0]]})
    for traffic, race in zip([None, (1, 2)], result.comparisons, strict=True):
        alone = compare("small-1", [by_traffic[traffic]], 4, 1, traffic=traffic)
        assert outcome(race) == outcome(alone)


def test_others_play_once_when_only_an_option_varies(played):
    result = sweep(
        "small-1", ["ucb", "greedy"], 4, 2, over={"ucb.confidence_scale": [1, 0.1, 0.01]}
    )
    assert list(Counter(played).values()) == [2] * 6  # three of ucb, greedy, clairvoyant, random
    assert [race.summary["made_by"][0]["runs"] for race in result.comparisons] == [8] * 3


def test_all_values_go_to_the_workers_together(monkeypatch):
    sizes, execute = [], Runner._execute
    monkeypatch.setattr(
        Runner, "_execute", lambda self, tasks: sizes.append(len(tasks)) or execute(self, tasks)
    )
    sweep("small-1", "greedy", 3, 2, over={"capacity": [2, 3, 4]})
    assert sizes == [3 * 3 * 2]


@pytest.mark.slow
def test_workers_change_no_result():
    agents = {"mine": Shelf, "t": "thompson"}
    race = partial(sweep, "meta-small", agents, 20, 3, over={"mine.units": [1, 2, 3]})
    assert list(race(workers=2).rows()) == list(race().rows())


def test_refusal_of_the_last_value_comes_before_any_run_or_file(played, tmp_path):
    with pytest.raises(Refusal, match="feedback=sales"):
        sweep("small-1", "ucb", 3, 1, over={"feedback": ["choices", "sales"]}, out=tmp_path)
    assert played == list(tmp_path.iterdir()) == []


def test_failure_in_a_run_names_its_value():
    agents = {"x": {2: "greedy", 3: Online(lambda env, seed: 1 / 0)}}
    with pytest.raises(RuntimeError, match=r"capacity=3.*'x'"):
        sweep("small-1", agents, 3, 1, over={"capacity": [2, 3]})


def test_values_that_give_one_env_are_warned_of():
    with pytest.warns(UserWarning, match="drift=None is the same as at drift=0"):
        sweep("small-1", "greedy", 3, 1, over={"drift": [0, None]})


@pytest.mark.parametrize(
    ("over", "arguments", "words"),
    [
        ({"drift": [0], "capacity": [2]}, {}, "one key"),
        ({}, {}, "one key"),
        ("drift", {}, "must be a dict"),
        ({"drift": []}, {}, "no values"),
        ({"drift": 0.1}, {}, "must be a list"),
        ({"feedback": "sales"}, {}, "must be a list"),
        ({"capacity": [2, 3, 2.0]}, {}, "capacity=2 twice"),
        ({"arrivals": [FIXED, dict(reversed(FIXED.items()))]}, {}, "twice"),
        ({"drift": [np.nan]}, {}, "finite"),
        ({"drift": [0.1, -1]}, {}, "at drift=-1"),
        ({"drfit": [0]}, {}, "did you mean 'drift'"),
        ({"customers": [5]}, {}, "arrivals.mean"),
        ({"usb.oracle": ["lp"]}, {}, "did you mean 'ucb'"),
        ({"ucb.orcale": ["lp"]}, {}, "did you mean 'oracle'"),
        ({"ucb.": ["lp"]}, {}, "not a valid option name"),
        ({"Shelf.unit": [1]}, {"agents": [Shelf]}, "did you mean 'units'"),
        ({"arrivals.count": [5]}, {}, r"take \['mean'\]"),
        ({"capacity.mean": [5]}, {}, "capacity is 6 here, which is not a dict"),
        ({"drift": [0]}, {"drift": 0.1}, "also given"),
        ({"cycles": [3]}, {"horizon": 4}, "also given"),
        ({"horizon": [3]}, {"cycles": 4}, "also given"),
        ({"u.oracle": ["lp"]}, {"agents": "u=ucb(oracle=lp)"}, "also given"),
        ({"u.units": [1]}, {"agents": {"u": partial(Shelf, units=2)}}, "also given"),
        ({"ucb.oracle": ["lp"]}, {"agents": "ucb(a=1),ucb(b=1)"}, "any of the agents"),
        ({"arrivals.mean": [5]}, {"agents": "arrivals=ucb"}, "another label"),
        ({"u.width": [1]}, {"agents": {"u": Online(print)}}, "no options to vary"),
        ({"u.oracle": ["lp"]}, {"agents": "u=ubc"}, "unknown agent"),
        ({"capacity": [2, 3]}, {"agents": {"u": {2: "ucb"}}}, "no entry for capacity=3"),
    ],
)
def test_bad_input_is_refused_by_its_cause(over, arguments, words, played):
    with pytest.raises((ValueError, TypeError), match=words):
        sweep(**{"agents": "ucb", **arguments}, over=over)
    assert played == []
