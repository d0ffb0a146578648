import inspect
import json

import pytest

from assortment_gym.cli import research, sweep

SMALL = "sweep --cycles 4 --seeds 1 --workers 1"
POLICY = """
from assortment_gym.agents import Policy

class Shelf(Policy):
    def __init__(self, briefing, rng, *, units=1, product=0):
        self.levels = [units * (index == product) for index in range(briefing.products)]

    def decide(self, observation):
        return self.levels
"""


def test_sweep_has_every_option_of_compare():
    options = set(inspect.signature(sweep.sweep).parameters)
    assert options == {"over", *inspect.signature(research.compare).parameters}


def test_table_has_a_row_for_each_value_and_agent(run):
    printed = run(f"{SMALL} --agents ucb,greedy --over max-assortment=2,none").out
    rows = [line.split()[:2] for line in printed.splitlines() if "online" in line]
    assert rows == [["2", "ucb"], ["2", "greedy"], ["None", "ucb"], ["None", "greedy"]]
    assert "Regret is measured against the optimal plan." in printed


@pytest.mark.parametrize(
    ("over", "key", "values"),
    [
        ("traffic=[1,2],[0.5]", "traffic", [[1, 2], [0.5]]),
        ("strict=true,False", "strict", [True, False]),
        ("scenario=small-2,counterexample", "scenario", ["small-2", "counterexample"]),
        ("ucb(oracle=lp).confidence_scale=1e-3", "ucb(oracle=lp).confidence_scale", [0.001]),
    ],
)
def test_values_are_literals_or_words(over, key, values):
    assert sweep._parse_over([over]) == (key, values)


def test_option_of_a_policy_in_a_module_varies(run, tmp_path):
    (tmp_path / "swept_shelf.py").write_text(POLICY)
    agents = "mine=swept_shelf:Shelf(product=1),two=fixed(levels=[0,2,0,0,0])"
    summary = json.loads(run(f"{SMALL} --json --agents {agents} --over mine.units=1,2").out)
    assert (summary["over"], summary["values"]) == ("mine.units", [1, 2])
    races = [race["agents"] for race in summary["races"]]
    assert [race["mine"]["regret"] == race["two"]["regret"] for race in races] == [False, True]


@pytest.mark.parametrize(
    ("options", "code", "words"),
    [
        ("--over drift", 2, "must look like"),
        ("--over traffic=[1,2", 2, "must look like"),
        ("--over drift=0 --over capacity=2", 2, "only one parameter"),
        ("--over drift=0,capacity=2", 2, "only one parameter"),
        ("--over drift=", 1, "no values"),
        ("--over drift=0.1 --drift 0.2", 1, "also given"),
        ("--over drift=high", 1, "error: at drift=high"),
        ("--over drfit=1", 1, "error: unknown key"),
    ],
)
def test_bad_over_is_one_clear_line(run, options, code, words):
    (line,) = run(f"{SMALL} {options}", code=code).err.splitlines()
    assert words in line
