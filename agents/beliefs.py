"""The posterior that suits what a shop sees."""

from assortment_gym.envs.briefing import Briefing
from assortment_gym.estimation.posterior import ChoicePosterior, Posterior


def posterior_for(briefing: Briefing) -> Posterior:
    """A fresh posterior for one episode."""
    return ChoicePosterior(briefing.max_attraction)
