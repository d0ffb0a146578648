"""`Policy`, the base class of every agent. `make_agent` adds batches, seeds and `predict`."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from assortment_gym.model.briefing import Briefing, Observation


class Refusal(ValueError):
    """An agent raises this to say that it does not support this kind of env, and why.

    `compare` stops with this error. `run_suite` scores the task 0, and continues with the others.
    """


class Policy(ABC):
    """The base class for your own agent: subclass it and write `decide`.

    Give the subclass to `make_agent`, `compare`, `sweep`, `run_suite` or `trace`. They make a new
    policy for each episode of each env, so it may keep whatever it learns in its attributes. Any
    further arguments of its `__init__` are its options. To say that it does not support an env, a
    policy raises `Refusal`.

    Args:
        briefing: What the policy may know besides its observations. It is kept as `self.briefing`.
        rng: The source of all its random choices. It is kept as `self.rng`.

    Example:
        >>> class SoldPlusOne(Policy):
        ...     def decide(self, observation):
        ...         return observation["sales"] + 1
        >>> race = compare("meta-small", [SoldPlusOne, "ucb"])
    """

    def __init__(self, briefing: Briefing, rng: np.random.Generator) -> None:
        self.briefing = briefing
        self.rng = rng

    @abstractmethod
    def decide(self, observation: Observation) -> ArrayLike:
        """Choose the coming cycle's order. This is called once in each cycle.

        Args:
            observation: The dict that a single `AssortInv-v0` returns.

        Returns:
            An order-up-to level for each product, as whole numbers of at least 0. Levels that break
            a limit of the shop are projected onto the limits.
        """
