"""What regret is held against, and so what `clairvoyant` plays."""

import warnings

from assortment_gym.envs.briefing import Briefing
from assortment_gym.model import checks
from assortment_gym.model.compiled import Ints
from assortment_gym.model.instance import Instance
from assortment_gym.model.observation import Observation
from assortment_gym.planning.ahead.reference_policy import REFERENCES
from assortment_gym.planning.evaluator import CyclePlan, cycle_plan

_FEW_TRUTHS = 7
"""So many can each have `solve`'s full search, which takes up to a second."""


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


def plan_of_the_day(briefing: Briefing, truth: Instance) -> CyclePlan:
    """The plan for one cycle's truth, in an env that changes."""
    is_few = not (briefing.has_drift or briefing.has_turnover) and (
        len(set(briefing.traffic)) <= _FEW_TRUTHS
    )
    return cycle_plan(truth, effort=1.0 if is_few else 0.0)


class ChangingReference:
    """The orders of one episode that changes, by one who knows each cycle's truth."""

    def __init__(self, briefing: Briefing) -> None:
        self._briefing, self._rule = briefing, None
        if briefing.logistics.looks_ahead:
            from assortment_gym.planning.ahead.tracking import TrackingRule

            self._rule = TrackingRule(briefing.limits, briefing.logistics, briefing.days)

    def levels(self, seen: Observation, truth: Instance) -> Ints:
        """The levels to order up to."""
        if self._rule:
            return self._rule.levels(seen, truth.attractions)
        return plan_of_the_day(self._briefing, truth).levels.copy()
