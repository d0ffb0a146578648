"""The paper's second baseline."""

from assortment_gym.agents.policy import PlanningPolicy
from assortment_gym.estimation.counting import counting_estimate
from assortment_gym.model.compiled import Ints
from assortment_gym.model.observation import Observation


class Greedy(PlanningPolicy):
    """The paper's baseline: take the counting estimate for the truth."""

    def decide(self, seen: Observation) -> Ints:
        return self.plan(seen, counting_estimate(seen, self.briefing.max_attraction))
