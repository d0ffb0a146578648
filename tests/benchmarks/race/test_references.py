from functools import partial

import pytest

from assortment_gym import budgets
from assortment_gym.benchmarks import Comparison, compare
from assortment_gym.planning.ahead import reference_policy, value_iteration
from tests.playing import make

race = partial(compare, "meta-small", "fixed", 10, lead_time=1, products=2)
OPTIMAL, HEURISTIC = "the optimal policy", "the best known policy"


@pytest.fixture(autouse=True)
def _little_tuning_and_no_plots(monkeypatch):
    monkeypatch.setattr(Comparison, "save", lambda *_: None)
    monkeypatch.setattr(budgets, "REFERENCE_TUNING", 1)
    monkeypatch.setattr(budgets, "REFERENCE_SCORING", 1)
    yield
    reference_policy.best_known_of.cache_clear()
    reference_policy._quick_optimum.cache_clear()


def against(*arguments, **options):
    return race(*arguments, **options).summary["regret_against"]


@pytest.mark.parametrize(
    ("first", "other", "due"), [("heuristic", "optimal", HEURISTIC), ("auto", "heuristic", OPTIMAL)]
)
def test_folder_keeps_the_reference_that_it_began_with(first, other, due, tmp_path):
    assert against(1, reference=first, out=tmp_path) == due
    resumed = race([5], out=tmp_path)
    assert list(resumed.rows()) == list(race([5], reference=first).rows())
    with pytest.raises(ValueError, match="never mixes two"):
        race([6], reference=other, out=tmp_path)


def test_one_draw_past_the_budget_makes_every_seed_heuristic(monkeypatch):
    env = make("meta-small", lead_time=1, products=2)
    env.reset(seed=1)
    dear, solve = env.unwrapped.instance, reference_policy._quick_optimum
    with monkeypatch.context() as patch:
        patch.setattr(
            reference_policy,
            "_quick_optimum",
            lambda i, rest: None if i == dear else solve(i, rest),
        )
        assert race(2).summary["agents"]["fixed"]["regret_from"] == "realised profit"
        assert against(1) == OPTIMAL


def test_old_folder_with_both_references_keeps_each_seeds_own(tmp_path):
    for seed, reference in enumerate(["optimal", "heuristic"]):
        race([seed], reference=reference, out=tmp_path / reference)
    for file in (tmp_path / "heuristic/runs").iterdir():
        file.rename(tmp_path / "optimal/runs" / file.name)
    grown = race.func("meta-small", "thompson", 10, 3, out=tmp_path / "optimal", **race.keywords)
    sources = {row["seed"]: row["regret_from"] == "realised profit" for row in grown.rows()}
    assert sources == {0: False, 1: True, 2: True}


def test_past_its_budget_auto_gives_up_and_optimal_goes_on_with_progress(monkeypatch, capsys):
    monkeypatch.setattr(budgets, "AUTO_REFERENCE_TERMS", 100)
    monkeypatch.setattr("assortment_gym.output.progress._SECONDS_BETWEEN_LINES", 0)
    assert against(1) == HEURISTIC
    assert against(1, reference="optimal") == OPTIMAL
    assert "value iteration: 100/100" in capsys.readouterr().err


@pytest.mark.parametrize("lead_time", [5, 6, 7])
def test_auto_starts_no_table_that_would_take_minutes(lead_time, monkeypatch):
    monkeypatch.setattr(value_iteration, "Optimum", pytest.fail)
    summary = compare("fresh-2", "fixed", 5, 1, lead_time=lead_time).summary
    assert summary["regret_against"] == HEURISTIC
