"""A subclass of `Policy` as an entry of a race, the suite and a trace."""

import os
import subprocess
import sys
from functools import partial

import numpy as np
import pytest

from assortment_gym.agents import Policy, Refusal, make_agent
from assortment_gym.benchmarks import Online, Pretrained, compare, run_suite, trace
from assortment_gym.benchmarks.race import contestants, recorder
from assortment_gym.benchmarks.race.entry_parsing import contestants_of
from assortment_gym.benchmarks.race.recorder import REALISED_ONLY
from assortment_gym.envs import AssortInvEnv, RLView
from tests.benchmarks.outcomes import numbers


class Steady(Policy):
    def __init__(self, briefing, rng, *, first=1, name="any"):
        super().__init__(briefing, rng)
        self.first = first

    def decide(self, observation):
        return [self.first, 1, 1, 1, 1]


class Dice(Policy):
    def decide(self, observation):
        return self.rng.integers(2, size=self.briefing.products)


def identity_of(entry):
    (contestant,) = contestants_of({"x": entry})
    return contestant.identity


def test_policy_plays_with_its_options_and_is_online_on_fixed_tastes():
    agents = [Steady, partial(Steady, first=2), "fixed(levels=[1,1,1,1,1])"]
    agents += ["fixed(levels=[2,1,1,1,1])", partial(Steady, first=np.int64(0), name="none")]
    results = numbers(compare("small-1", agents, 5, 2).summary)
    assert results["Steady"] == results["fixed(levels=[1,1,1,1,1])"]
    assert results["Steady(first=2)"] == results["fixed(levels=[2,1,1,1,1])"]
    assert "Steady(first=0, name=none)" in results
    assert {(each["protocol"], each["memorised"]) for each in results.values()} == {
        ("online", False)
    }


@pytest.mark.parametrize(("scenario", "memorised"), [("small-1", True), ("meta-small", False)])
def test_policy_that_is_declared_pretrained_is_labelled_so(scenario, memorised):
    race = compare(scenario, [Pretrained(partial(Steady, first=2))], 2, 1)
    result = race.summary["agents"]["Steady(first=2)"]
    assert (result["protocol"], result["memorised"]) == ("pretrained", memorised)


def test_policy_gets_the_seed_that_a_factory_gets():
    def stocked(agent):
        return [row["stocked"] for row in trace("small-1", agent, seed=3, cycles=8).rows()]

    assert stocked(Dice) == stocked(lambda env, seed: make_agent(Dice, env, seed))
    assert stocked(Dice) != stocked(lambda env: make_agent(Dice, env, 3))


def test_policy_and_its_options_can_be_written_as_text():
    name = f"{__name__}:Steady"
    entries = f"{name}(first=2, name=a),b={name}(name=a, first=2),Pretrained({name}(first=2))"
    plain, labelled, pretrained = contestants_of(entries)
    assert (plain.label, labelled.label) == (f"{name}(first=2, name=a)", "b")
    assert plain.identity == labelled.identity == identity_of(partial(Steady, first=2, name="a"))
    assert pretrained.identity == identity_of(Pretrained(partial(Steady, first=2)))


@pytest.mark.parametrize(
    ("entry", "error", "cause"),
    [
        (lambda: partial(Steady, frist=2), ValueError, "did you mean 'first'"),
        (lambda: f"{__name__}:Steady(2)", ValueError, "2 has no option name"),
        (lambda: f"{__name__}:identity_of(a=1)", ValueError, "not a subclass of Policy"),
        (lambda: partial(Steady, 2), TypeError, "by name"),
        (lambda: partial(Steady, first=-1), RuntimeError, "Steady.decide returned"),
        (lambda: Policy, TypeError, "needs a method decide"),
        (lambda: Steady(None, None), TypeError, "give the class Steady"),
        (lambda: Online(Steady), TypeError, "without Online"),
        (lambda: Pretrained(Steady, wrap=RLView), ValueError, "takes no wrap"),
    ],
)
def test_mistake_in_an_entry_is_refused_before_any_run(entry, error, cause, tmp_path):
    with pytest.raises(error, match=cause):
        compare("small-1", ["ucb", entry()], 2, 1, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("cycle", [None, 0, 5])
def test_refusal_at_any_time_refuses_the_task_of_the_suite(cycle):
    class Choosy(Dice):
        def __init__(self, briefing, rng):
            super().__init__(briefing, rng)
            if cycle is None:
                raise Refusal("not this shop")

        def decide(self, observation):
            if observation["cycle"] == cycle:
                raise Refusal("not this shop")
            return super().decide(observation)

    result = run_suite([Choosy], tasks="meta-small").summary["agents"]["Choosy"]
    assert result["tasks"]["meta-small"]["refused"] == "not this shop"


def test_what_a_process_loads_once_is_not_timed(monkeypatch):
    class Loading(Dice):
        def decide(self, observation):
            os.environ["SECONDS_OF_LOADING"] = "100"
            return super().decide(observation)

    monkeypatch.setenv("SECONDS_OF_LOADING", "0")
    monkeypatch.setattr(recorder, "perf_counter", lambda: float(os.environ["SECONDS_OF_LOADING"]))
    monkeypatch.setattr(contestants, "_WARMED_UP", set())
    (contestant,) = contestants_of([Loading])
    record = contestant.play(AssortInvEnv("small-1", horizon=3), 0, REALISED_ONLY)
    assert (record["seconds"], recorder.perf_counter()) == (0, 100)


CELL = """
import numba
from assortment_gym.agents import Policy

FIRST = 1

@numba.njit
def unused():
    return 0

def first():
    return FIRST if FIRST not in {"some", "or", "other", "words"} else unused()

class Mine(Policy):
    def __init__(self, briefing, rng, *, last=1):
        super().__init__(briefing, rng)
        self.last = last

    def decide(self, observation):
        return [first(), 1, 1, 1, self.last]
"""


def run_cell(source, file="<cell 1>"):
    """The variables of a notebook that has run this cell."""
    variables = {"__name__": "__main__"}
    exec(compile(source, file, "exec"), variables)
    return variables


def test_identity_follows_code_and_options_and_not_the_place_of_the_code():
    mine = run_cell(CELL)["Mine"]
    assert identity_of(mine) == identity_of(run_cell("\n\n" + CELL, "<cell 7>")["Mine"])
    edits = [
        ("FIRST = 1", "FIRST = 2"),
        ("last=1", "last=0"),
        (" not in ", " in "),
        ("1, 1", "1, 0"),
    ]
    others = [run_cell(CELL.replace(*edit))["Mine"] for edit in edits]
    entries = [mine, partial(mine, last=0), partial(mine, last=2), Pretrained(mine), *others]
    assert len(set(map(identity_of, entries))) == len(entries)


@pytest.mark.usefixtures("unsaved_figures")
def test_notebook_reuses_its_runs_until_a_variable_of_the_policy_changes(tmp_path):
    notebook = run_cell(CELL)

    def race():
        return compare("small-1", notebook["Mine"], 5, 1, out=tmp_path).summary["agents"]["Mine"]

    before = race()
    assert race() == before  # equal even in their times, so the runs were reused
    notebook["FIRST"] = 2  # which makes the best plan
    assert before["regret"]["mean"] > race()["regret"]["mean"] == 0


def test_base_class_in_another_file_travels_and_counts_in_the_identity(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (file := tmp_path / "somebodys_base.py").write_text(CELL)
    child = run_cell("import somebodys_base\nclass Child(somebodys_base.Mine): pass")["Child"]
    (contestant,) = contestants_of([child])
    file.write_text(CELL + "# edited")
    assert identity_of(child) != contestant.identity
    file.unlink()
    del sys.modules["somebodys_base"]
    assert contestant.play(AssortInvEnv("small-1", horizon=2), 0, REALISED_ONLY)["cycles"] == [1, 2]


@pytest.mark.slow
def test_script_goes_on_in_another_process_with_more_seeds_and_workers(tmp_path):
    def run_script(seeds, workers):
        race = (
            f"compare('small-1', [partial(Mine, last=0)], 5, {seeds}, out='out', workers={workers})"
        )
        imports = "from functools import partial\nfrom assortment_gym.benchmarks import compare"
        (tmp_path / "script.py").write_text("\n" * seeds + f"{CELL}\n{imports}\n{race}")
        variables = os.environ | {"PYTHONHASHSEED": str(seeds)}
        subprocess.run([sys.executable, "script.py"], cwd=tmp_path, env=variables, check=True)
        return {run.read_text() for run in tmp_path.glob("out/runs/policy-Mine-*")}

    first, second = run_script(seeds=1, workers=1), run_script(seeds=2, workers=2)
    assert first < second
    assert (len(first), len(second)) == (1, 2)
