"""The paper's first baseline."""

from assortment_gym.agents.policy import PlanningPolicy
from assortment_gym.estimation.counting import counting_bounds
from assortment_gym.model.compiled import Ints
from assortment_gym.model.observation import Observation


class UcbVOnly(PlanningPolicy):
    """The paper's baseline: optimistic about attractions, with the true profits."""

    def decide(self, seen: Observation) -> Ints:
        return self.plan(seen, counting_bounds(seen, self.briefing.max_attraction).upper)
