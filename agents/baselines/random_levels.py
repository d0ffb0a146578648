"""The baseline at the bottom of the score."""

from assortment_gym.agents.policy import Policy
from assortment_gym.model.compiled import Ints
from assortment_gym.model.observation import Observation


class RandomLevels(Policy):
    """A uniform draw from the action space, projected onto the limits."""

    needs_choices = False

    def decide(self, seen: Observation) -> Ints:
        return self.random_levels()
