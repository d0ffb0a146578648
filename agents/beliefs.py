"""The posterior that suits what a shop sees."""

from assortment_gym.envs.briefing import Briefing
from assortment_gym.estimation.posterior import ChoicePosterior, Posterior
from assortment_gym.estimation.sales.censored_posterior import SalesPosterior


def posterior_for(briefing: Briefing) -> Posterior:
    """A fresh posterior for one episode."""
    if briefing.sees_choices:
        return ChoicePosterior(briefing.max_attraction)
    return SalesPosterior(briefing.limits.products, briefing.arrivals, briefing.max_attraction)
