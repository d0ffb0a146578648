"""Agents that read the env's observation and nothing else, behind SB3's `predict`."""

from assortment_gym.agents.agent import Predictor
from assortment_gym.agents.paper.bandit import BanditAdapter
from assortment_gym.agents.policy import Refusal
from assortment_gym.agents.registry import AGENTS, make_agent

__all__ = ["AGENTS", "BanditAdapter", "Predictor", "Refusal", "make_agent"]
