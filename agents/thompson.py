"""Our agent: Thompson sampling, which plans for a draw from the posterior."""

import numpy as np

from assortment_gym import budgets
from assortment_gym.agents.exploration import Redraws, narrowed_draw
from assortment_gym.agents.ordering_rules import Orders, ProjectedStock
from assortment_gym.agents.policy import TrackingPolicy
from assortment_gym.model.arrivals import Arrivals
from assortment_gym.model.briefing import Briefing, Observation
from assortment_gym.model.compiled import Ints
from assortment_gym.planning.ahead.mdp import Mdp
from assortment_gym.planning.ahead.truncation import Ceilings
from assortment_gym.planning.ahead.value_iteration import solve_truncated
from assortment_gym.planning.oracles import Oracle
from assortment_gym.planning.problem import TooLargeError

_GROWTH = 1.03
"""A plan is kept at most until the number of cycles has grown by this factor."""


class Thompson(TrackingPolicy):
    """Ours, and the one to pick: plan for a draw from a narrowed posterior."""

    def __init__(
        self, briefing: Briefing, rng: np.random.Generator, *, oracle: Oracle = "auto"
    ) -> None:
        super().__init__(briefing, rng, oracle=oracle)
        self._plans: dict[Arrivals | int, Ints] = {}
        """For the latest draw: by the day's traffic, or by the day itself where stock is kept."""
        self._redraws = Redraws(briefing.limits.products, _GROWTH)

    def decide(self, observation: Observation) -> Ints:
        self.posterior.update(observation)
        if (
            self.briefing.has_drift
            or self.briefing.has_turnover
            or self._redraws.is_due(observation)
        ):
            self._attractions, self._plans = (
                narrowed_draw(self.posterior, self.briefing, self.rng),
                {},
            )
        day = observation["cycle"].item() % len(self.briefing.days)
        today = day if self.briefing.carryover else self.briefing.days[day]
        if today not in self._plans:
            self._plans[today] = self.plan_for_today(observation, self._attractions)
        return self.retrials.added_to(self._plans[today], observation)


_TOLERANCE = 1e-3


class ThompsonAhead(ProjectedStock):
    """The optimal policy for a draw from the posterior where that is cheap, else the best rule."""

    def plan(self, mdp: Mdp, cycle: int) -> Orders:
        most = min(budgets.AGENT_SWEEP_PER_CYCLE * (cycle + 1), budgets.AGENT_SWEEP_LIMIT)
        try:
            return solve_truncated(mdp, Ceilings.from_newsvendors(mdp), most, _TOLERANCE).levels
        except TooLargeError:
            return super().plan(mdp, cycle)
