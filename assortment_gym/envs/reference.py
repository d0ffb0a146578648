"""What regret is held against, and so what `clairvoyant` plays."""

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
from assortment_gym.planning.ahead.reference_policy import REFERENCES, best_known_of, optimum_within
from assortment_gym.planning.ahead.tracking_rule import TrackingRule
from assortment_gym.planning.evaluator import CyclePlan, cycle_plan, evaluator_of, is_solved_exactly
from assortment_gym.planning.holding import nights_held_after
from assortment_gym.planning.plans import Plan


def is_policy(briefing: Briefing) -> bool:
    """Whether one cycle's order bears on the next, so that the reference is no plan."""
    return briefing.logistics.looks_ahead or (briefing.changes and briefing.carryover)


def checked_reference(reference: object, briefing: Briefing) -> str:
    """One of `REFERENCES` that this env can be measured against."""
    name = checks.one_of("reference", reference, REFERENCES)
    if name != "auto" and not is_policy(briefing):
        warnings.warn(
            "reference has no effect: without a lead_time or a shelf_life, regret is against a "
            "solved plan",
            stacklevel=3,
        )
        return "auto"
    if name == "optimal" and briefing.changes:
        raise ValueError(
            "no optimal policy is known under drift or traffic; leave reference out, for the best "
            "known rule"
        )
    return name


class Reference:
    """The best play that is known for one episode. No search is run until it is asked for."""

    def __init__(self, briefing: Briefing, first: Instance, name: str) -> None:
        self._briefing, self._first, logistics = briefing, first, briefing.logistics
        self.optimum = self._policy = self._tracker = None
        if logistics.looks_ahead and briefing.changes:
            self._tracker = TrackingRule(briefing.limits, logistics, briefing.days)
        elif logistics.looks_ahead:
            self.optimum = optimum_within(first, logistics, name)
            self._policy = self.optimum or best_known_of(first, logistics)
        self._evaluator = evaluator_of(first)

    def plan(self, truth: Instance) -> Plan | CyclePlan:
        """The plan for a cycle's truth."""
        briefing = self._briefing
        if not briefing.changes:
            return self._evaluator.best
        is_few = (
            not (briefing.has_drift or briefing.has_turnover)
            and len(set(briefing.traffic)) <= budgets.FULL_SEARCHES_PER_EPISODE
        )
        return cycle_plan(truth, effort=1.0 if is_few else 0.0)

    def levels(self, observation: Observation, truth: Instance) -> Ints:
        """The levels to order up to in the coming cycle."""
        if self._tracker:
            return self._tracker.levels(observation, truth.attractions)
        if self._policy:
            return self._policy.levels(observation)
        if self._briefing.carryover and self._briefing.traffic:
            nights = nights_held_after(
                observation["cycle"].item(), self._briefing.days, truth.attractions
            )
            truth = replace(truth, salvage=truth.costs - nights * truth.overage)
        return self.plan(truth).levels

    @cached_property
    def is_optimal(self) -> bool:
        """Whether nothing can earn more."""
        if is_policy(self._briefing):
            return self.optimum is not None
        if self._briefing.changes:
            days = set(self._briefing.days)
            return all(is_solved_exactly(replace(self._first, arrivals=day)) for day in days)
        return self._evaluator.best.is_optimal

    def describe(self) -> dict[str, Any]:
        """As plain JSON: `is_optimal`, and where they exist a cycle's mean profit and the gap."""
        facts: dict[str, Any] = {"is_optimal": self.is_optimal}
        if self._policy:
            facts["best_plan_profit"] = self._policy.profit_per_cycle
        elif not self._briefing.changes:
            best = self._evaluator.best
            facts["best_plan_profit"] = best.expected_profit
            facts["gap"] = best.gap if math.isfinite(best.gap) else None
        return facts
