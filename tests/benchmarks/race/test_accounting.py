"""Which reference a race uses, and the regret against it."""

from functools import partial

import pytest

from assortment_gym import budgets
from assortment_gym.benchmarks import compare
from assortment_gym.benchmarks.race.accounting import account
from assortment_gym.envs.config import EnvConfig
from assortment_gym.planning.ahead import reference_policy, value_iteration
from tests.playing import make

race = partial(compare, "meta-small", "fixed", 10, lead_time=1, products=2)

OPTIMAL, HEURISTIC = "the optimal policy", "the best known policy"


@pytest.fixture
def little_tuning(monkeypatch):
    """Tune the heuristic reference as little as possible, and keep it from other tests."""
    monkeypatch.setattr(budgets, "REFERENCE_TUNING", 1)
    monkeypatch.setattr(budgets, "REFERENCE_SCORING", 1)
    yield
    reference_policy.best_known_rule.cache_clear()
    reference_policy._quick_optimum.cache_clear()


def against(*arguments, **options):
    return race(*arguments, **options).summary["regret_against"]


def test_too_many_plans_fall_back_on_realised_profit_and_say_so(monkeypatch):
    monkeypatch.setattr(budgets, "REGRET_PER_RUN", 0)
    summary = compare("random-2", "random,fixed,clairvoyant", 100, 2).summary
    random, fixed, top = summary["agents"].values()
    assert (random["regret_from"], fixed["regret_from"]) == ("realised profit", "expected profit")
    assert random["regret"]["mean"] == pytest.approx(
        top["profit"]["mean"] - random["profit"]["mean"]
    )
    assert summary["regret_against"] == "the best known plan"


@pytest.mark.parametrize(("is_drawn", "regret"), [(True, [10, 20]), (False, [10, 30])])
def test_an_agents_better_plan_becomes_the_reference(is_drawn, regret):
    def run(per_cycle, best):
        totals = [10 * per_cycle]
        return {
            "cycles": [10],
            "expected": totals,
            "realised": totals,
            "best_plan_profit": best,
            "is_optimal": False,
        }

    top = [run(5, 5), run(5, 5)]
    config = EnvConfig.of("meta-small" if is_drawn else "small-1")
    accounts = account({"a": [run(5, 6), run(3, 4)]}, top, top, config)
    assert accounts.regret["a"][:, -1].tolist() == regret


def test_regret_of_looking_ahead_is_the_long_run_loss_against_the_optimal_policy():
    summary = compare("fresh-2", "fixed(levels=[5,3]),clairvoyant", 3000, 2).summary
    fixed, top = summary["agents"].values()
    assert summary["regret_against"] == "the optimal policy"
    assert summary["best_profit_per_cycle"] == pytest.approx(2.223886, abs=1e-5)
    assert fixed["regret"]["mean"] / 3000 == pytest.approx(2.223886 - 1.989742, rel=0.05)
    assert top["regret"]["mean"] == 0


@pytest.mark.usefixtures("little_tuning")
def test_without_an_optimum_regret_is_against_the_best_rule_on_the_same_customers():
    summary = compare("fresh-10", "fixed,clairvoyant", 40, 1).summary
    fixed, top = summary["agents"].values()
    assert (summary["regret_against"], fixed["regret_from"]) == (
        "the best known policy",
        "realised profit",
    )
    assert fixed["regret"]["mean"] == pytest.approx(top["profit"]["mean"] - fixed["profit"]["mean"])


def test_regret_that_is_partly_inexact_is_called_mixed():
    agents = compare("lost-sales", "fixed(levels=[20]),fixed(levels=[90])", 20, 1).summary["agents"]
    assert [each["regret_from"] for each in agents.values()] == ["expected profit", "mixed"]


def test_gap_is_the_largest_over_the_seeds_and_shrinks_with_a_better_plan():
    def gap_of(gaps, played):
        run = {"cycles": [1], "expected": [10], "best_plan_profit": 10, "is_optimal": False}
        top = [run | {"gap": gap} for gap in gaps]
        agent = [run | {"best_plan_profit": profit} for profit in played]
        return account({"a": agent}, top, top, EnvConfig.of("random-1")).reference_gap

    assert gap_of([0.1, 0.32], [9, 9]) == 0.32
    assert gap_of([0.1, 0.32], [9, 11]) == pytest.approx(0.2)
    assert gap_of([0.1, None], [9, 9]) is None


@pytest.mark.parametrize(
    ("first", "other", "due"), [("heuristic", "optimal", HEURISTIC), ("auto", "heuristic", OPTIMAL)]
)
@pytest.mark.usefixtures("little_tuning", "unsaved_figures")
def test_folder_keeps_the_reference_that_it_began_with(first, other, due, tmp_path):
    assert against(1, reference=first, out=tmp_path) == due
    resumed = race([5], out=tmp_path)
    assert list(resumed.rows()) == list(race([5], reference=first).rows())
    with pytest.raises(ValueError, match="cannot mix references"):
        race([6], reference=other, out=tmp_path)


@pytest.mark.usefixtures("little_tuning", "unsaved_figures")
def test_one_draw_past_the_budget_makes_every_seed_heuristic(monkeypatch):
    env = make("meta-small", lead_time=1, products=2)
    env.reset(seed=1)
    too_large, solve = env.unwrapped.instance, reference_policy._quick_optimum
    with monkeypatch.context() as patch:
        patch.setattr(
            reference_policy,
            "_quick_optimum",
            lambda i, rest: None if i == too_large else solve(i, rest),
        )
        assert race(2).summary["agents"]["fixed"]["regret_from"] == "realised profit"
        assert against(1) == OPTIMAL


@pytest.mark.usefixtures("little_tuning", "unsaved_figures")
def test_old_folder_with_both_references_keeps_each_seeds_own(tmp_path):
    for seed, reference in enumerate(["optimal", "heuristic"]):
        race([seed], reference=reference, out=tmp_path / reference)
    for file in (tmp_path / "heuristic/runs").iterdir():
        file.rename(tmp_path / "optimal/runs" / file.name)
    grown = race.func("meta-small", "thompson", 10, 3, out=tmp_path / "optimal", **race.keywords)
    sources = {row["seed"]: row["regret_from"] == "realised profit" for row in grown.rows()}
    assert sources == {0: False, 1: True, 2: True}


@pytest.mark.usefixtures("little_tuning", "unsaved_figures")
def test_past_its_budget_auto_gives_up_and_optimal_goes_on_with_progress(monkeypatch, capsys):
    monkeypatch.setattr(budgets, "AUTO_REFERENCE_TERMS", 100)
    monkeypatch.setattr("assortment_gym.output.progress._SECONDS_BETWEEN_LINES", 0)
    assert against(1) == HEURISTIC
    assert against(1, reference="optimal") == OPTIMAL
    assert "value iteration: 100/100" in capsys.readouterr().err


@pytest.mark.parametrize("lead_time", [5, 6, 7])
@pytest.mark.usefixtures("little_tuning", "unsaved_figures")
def test_auto_starts_no_table_that_would_take_minutes(lead_time, monkeypatch):
    monkeypatch.setattr(value_iteration, "Optimum", pytest.fail)
    summary = compare("fresh-2", "fixed", 5, 1, lead_time=lead_time).summary
    assert summary["regret_against"] == HEURISTIC
