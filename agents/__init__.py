"""Agents behind Stable-Baselines3's `predict`, and the toolkit from which to build your own."""

from assortment_gym.agents.agent import Predictor
from assortment_gym.agents.paper.bandit import BanditAdapter
from assortment_gym.agents.paper.ucb import confidence_bounds
from assortment_gym.agents.planner import Planner
from assortment_gym.agents.policy import Policy, Refusal
from assortment_gym.agents.registry import AGENTS, make_agent
from assortment_gym.estimation.posterior import Posterior
from assortment_gym.model.briefing import Briefing

__all__ = [
    "AGENTS",
    "BanditAdapter",
    "Briefing",
    "Planner",
    "Policy",
    "Posterior",
    "Predictor",
    "Refusal",
    "confidence_bounds",
    "make_agent",
]
