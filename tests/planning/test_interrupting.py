"""Ctrl-C acts between compiled calls, so long jobs are cut into many, which changes no value."""

import numpy as np

from assortment_gym import budgets
from assortment_gym.estimation import likelihood
from assortment_gym.planning import lattice, sales_integral
from assortment_gym.planning.lp import lp_levels
from assortment_gym.planning.problem import Problem
from tests.playing import make, play
from tests.random_instances import long_tailed


def calls_of(monkeypatch, module, name):
    calls, kernel = [], getattr(module, name)
    monkeypatch.setattr(module, name, lambda *given: calls.append(given) or kernel(*given))
    return calls


def test_a_long_evaluation_is_many_short_calls(monkeypatch):
    problem = Problem.of(long_tailed(30, 100))
    levels = lp_levels(problem)
    whole = sales_integral.evaluate(problem, levels, neighbours=True)
    calls = calls_of(monkeypatch, sales_integral, "add_nodes")
    monkeypatch.setattr(budgets, "EVALUATION_PER_CALL", whole.work / 20)
    np.testing.assert_equal(sales_integral.evaluate(problem, levels, neighbours=True), whole)
    assert len(calls) >= 10


def test_a_long_backward_recursion_is_many_short_calls(monkeypatch):
    calls = calls_of(monkeypatch, lattice, "_fill_block")
    states, _ = lattice.plan_values(Problem.of(long_tailed(4, 400, product_capacity=11)))
    assert len(calls) >= 10
    assert all(states.plan_count * len(tail) <= 1_000_000 for *_, tail, _ in calls)


def test_a_long_sweep_of_the_likelihood_is_many_short_calls(monkeypatch):
    fit = likelihood.MaximumLikelihood(20)
    for _, observation, _, _ in play("fixed", make("sushi-20"), 40):
        fit.add_cycle(observation["sales"], observation["exposure"])
    whole = fit.information()
    calls = calls_of(monkeypatch, likelihood, "_sweep")
    monkeypatch.setattr(likelihood, "_SWEEP_STEPS", 20 * 7)
    assert (fit.information() == whole).all()
    assert len(calls) >= 10
