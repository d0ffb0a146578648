"""The paper's optimism, on a regression across products."""

import math

import numpy as np

from assortment_gym.agents.policy import TrackingPolicy
from assortment_gym.model import checks
from assortment_gym.model.briefing import Briefing, Observation
from assortment_gym.model.compiled import Ints
from assortment_gym.planning.oracles import Oracle


class UcbFeatures(TrackingPolicy):
    """Ours, with no proof: Algorithm 1 on bounds from a regression on product features.

    In cycle t, the bounds on log v lie `confidence_scale` · √log(t + 1) / 4 posterior standard
    deviations from the estimate.
    """

    def __init__(
        self,
        briefing: Briefing,
        rng: np.random.Generator,
        *,
        oracle: Oracle = "auto",
        confidence_scale: float = 1.0,
    ) -> None:
        super().__init__(briefing, rng, oracle=oracle)
        self._scale = checks.positive("confidence_scale", confidence_scale) / 4

    def decide(self, observation: Observation) -> Ints:
        self.posterior.update(observation)
        cycle, log_mean = observation["cycle"].item(), self.posterior.log_mean
        radius = np.minimum(
            self._scale * math.sqrt(math.log(cycle + 2)) * self.posterior.log_std, 100
        )
        upper = np.minimum(np.exp(log_mean + radius), self.briefing.max_attraction)
        slack = np.maximum(upper / np.exp(log_mean - radius) - 1, 0)
        return self.retrials.added_to(self.plan_for_today(observation, upper, slack), observation)
