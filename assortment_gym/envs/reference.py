"""The reference: the best known way to play with the true attractions.

Regret is measured against it, and the agent `clairvoyant` plays it. What it is depends on the env:

| lead time or shelf life | stationary                          | turnover, drift or traffic   |
|-------------------------|-------------------------------------|------------------------------|
| no                      | `solve`'s plan                      | a plan for each cycle        |
| yes                     | the optimal policy, or a tuned rule | a rule that tracks the truth |

It follows the true choice model. Under a `choice_model` there is none for drift or turnover.

See "The reference" in docs/methods/regret.md.
"""

import math
import warnings
from dataclasses import replace
from functools import cached_property
from typing import Any

from assortment_gym import budgets
from assortment_gym.model import checks
from assortment_gym.model.briefing import Briefing, Observation
from assortment_gym.model.compiled import Ints
from assortment_gym.model.instance import Instance
from assortment_gym.planning.ahead.reference_policy import (
    REFERENCES,
    best_known_rule,
    reference_optimum,
)
from assortment_gym.planning.ahead.tracking_rule import TrackingRule
from assortment_gym.planning.evaluator import CyclePlan, cycle_plan, evaluator_of, is_solved_exactly
from assortment_gym.planning.holding import nights_held_after
from assortment_gym.planning.plans import Plan


def reference_is_policy(briefing: Briefing) -> bool:
    """Whether an order affects later cycles, so that the reference is a policy and not a plan."""
    return briefing.logistics.looks_ahead or (briefing.changes and briefing.carryover)


def require_reference(briefing: Briefing, truth: Instance) -> None:
    """Raise a `ValueError` for an env that has no reference. `truth` is any instance of it."""
    changes = {"drift": briefing.has_drift, "turnover": briefing.has_turnover}
    if any(changes.values()) and truth.choice_model:
        named = " and ".join(name for name, is_on in changes.items() if is_on)
        raise ValueError(
            f"regret cannot be computed for an env with both a choice_model and {named}, since the "
            "reference policy would need a search by simulation in every cycle. You can step this "
            "env and train on it, but compare, ExpectedRegret and clairvoyant do not support it; "
            f"leave out choice_model or {named}"
        )


def checked_reference(reference: object, briefing: Briefing) -> str:
    """Check the argument `reference`, which is one of `REFERENCES`, against what the env allows."""
    name = checks.one_of("reference", reference, REFERENCES)
    if name != "auto" and not reference_is_policy(briefing):
        warnings.warn(
            "reference has no effect: without a lead_time or a shelf_life, regret is always "
            "measured against the plan that solve finds",
            stacklevel=3,
        )
        return "auto"
    if name == "optimal" and briefing.changes:
        raise ValueError(
            "no optimal policy is known under drift or traffic; leave reference out to measure "
            "regret against the best known ordering rule"
        )
    return name


class Reference:
    """The reference of one episode, given its initial instance and one of `REFERENCES`.

    An optimal policy is computed at once. Plans and rules are searched for when first needed.

    Attributes:
        optimum: The result of value iteration if the reference is the optimal policy, else None.
    """

    def __init__(self, briefing: Briefing, initial: Instance, name: str) -> None:
        self._briefing, self._initial = briefing, initial
        logistics = briefing.logistics
        self.optimum = self._policy = self._tracking_rule = None
        if logistics.looks_ahead and briefing.changes:
            self._tracking_rule = TrackingRule(
                briefing.limits, logistics, briefing.days, choice_model=initial.choice_model
            )
        elif logistics.looks_ahead:
            self.optimum = reference_optimum(initial, logistics, name)
            self._policy = self.optimum or best_known_rule(initial, logistics)
        self._evaluator = evaluator_of(initial)

    def plan(self, truth: Instance) -> Plan | CyclePlan:
        """The best known one-cycle plan for `truth`, which is that cycle's true instance."""
        briefing = self._briefing
        if not briefing.changes:
            return self._evaluator.best
        # A full search is affordable only if the episode has few distinct instances.
        has_few_instances = (
            not (briefing.has_drift or briefing.has_turnover)
            and len(set(briefing.traffic)) <= budgets.FULL_SEARCHES_PER_EPISODE
        )
        return cycle_plan(truth, effort=1.0 if has_few_instances else 0.0)

    def levels(self, observation: Observation, truth: Instance) -> Ints:
        """The levels to order up to in the coming cycle."""
        if self._tracking_rule:
            return self._tracking_rule.levels(observation, truth.attractions)
        if self._policy:
            return self._policy.levels(observation)
        if self._briefing.carryover and self._briefing.traffic:
            # Before a quiet or closed day, a unit left over pays for several nights of holding.
            cycle = observation["cycle"].item()
            days = self._briefing.days
            nights = nights_held_after(cycle, days, truth.attractions, truth.choice_model)
            truth = replace(truth, salvage=truth.costs - nights * truth.overage)
        return self.plan(truth).levels

    @cached_property
    def is_optimal(self) -> bool:
        """Whether the reference is proven optimal, and not just the best known."""
        if reference_is_policy(self._briefing):
            return self.optimum is not None
        if self._briefing.changes or self._initial.choice_model:
            days = set(self._briefing.days)
            return all(is_solved_exactly(replace(self._initial, arrivals=day)) for day in days)
        return self._evaluator.best.is_optimal

    def describe(self) -> dict[str, Any]:
        """The reference as plain JSON.

        It has `is_optimal`. In a stationary env it also has `best_plan_profit`, the expected profit
        per cycle, and for a plan its optimality `gap`, which is None if no bound is known. The
        profit is simulated for a rule, and for a large plan under a choice model.
        """
        description: dict[str, Any] = {"is_optimal": self.is_optimal}
        if self._policy:
            description["best_plan_profit"] = self._policy.profit_per_cycle
        elif not self._briefing.changes:
            best = self._evaluator.best
            description["best_plan_profit"] = best.expected_profit
            description["gap"] = best.gap if math.isfinite(best.gap) else None
        return description
