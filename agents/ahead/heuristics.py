"""The ordering rules of inventory theory, with their settings tuned for the tastes learned."""

import numpy as np
from numpy.typing import ArrayLike

from assortment_gym.agents.ahead.replanning import Replanning
from assortment_gym.envs.briefing import Briefing
from assortment_gym.model import checks
from assortment_gym.model.compiled import Ints
from assortment_gym.planning.ahead.ordering_rules import CAP, TARGET
from assortment_gym.planning.ahead.tuning import (
    BASE_STOCK,
    CAPPED_BASE_STOCK,
    PROJECTED_STOCK,
    Tuner,
)


class BaseStock(Replanning):
    """Order up to `levels` of stock on hand plus on order; by default learned ones."""

    def __init__(
        self, briefing: Briefing, rng: np.random.Generator, *, levels: ArrayLike | None = None
    ) -> None:
        super().__init__(briefing, rng, Tuner(BASE_STOCK, _given_levels(briefing, levels)))


class CappedBaseStock(Replanning):
    """Order up to `levels`, but at most `caps` in a cycle; by default both are learned."""

    def __init__(
        self,
        briefing: Briefing,
        rng: np.random.Generator,
        *,
        levels: ArrayLike | None = None,
        caps: ArrayLike | None = None,
    ) -> None:
        given = _given_levels(briefing, levels)
        if caps is not None:
            given[CAP] = checks.levels("caps", caps, (briefing.limits.products,))
        super().__init__(briefing, rng, Tuner(CAPPED_BASE_STOCK, given))


class ProjectedStock(Replanning):
    """Order for the stock that will be left, unsold and unexpired, when the order arrives."""

    def __init__(self, briefing: Briefing, rng: np.random.Generator) -> None:
        super().__init__(briefing, rng, Tuner(PROJECTED_STOCK))


def _given_levels(briefing: Briefing, levels: ArrayLike | None) -> dict[int, Ints]:
    if levels is None:
        return {}
    checked = checks.levels("levels", levels, (briefing.limits.products,))
    if violation := briefing.limits.violation(checked):
        raise ValueError(f"levels are infeasible: {violation}")
    return {TARGET: checked}
