"""The floor for a learner in the view."""

import numpy as np

from assortment_gym.agents.policy import Policy
from assortment_gym.envs.briefing import Briefing
from assortment_gym.envs.view.encoder import ViewEncoder
from assortment_gym.model.compiled import Ints
from assortment_gym.model.observation import Observation, position


class MeanDemand(Policy):
    """The view's action 0: stock each product's estimated demand."""

    needs_choices = False

    def __init__(self, briefing: Briefing, rng: np.random.Generator) -> None:
        super().__init__(briefing, rng)
        self._encoder = ViewEncoder(briefing)

    def decide(self, seen: Observation) -> Ints:
        self._encoder.features(seen)
        levels = self._encoder.levels(np.zeros(self.briefing.limits.products))
        return self.briefing.limits.project(levels, position(seen))
