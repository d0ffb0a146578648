"""A policy is one episode's way of deciding. `Agent` adds batches, seeds and `predict`."""

from abc import ABC, abstractmethod

import numpy as np

from assortment_gym.agents.exploration import Retrials
from assortment_gym.estimation.posterior import Posterior
from assortment_gym.model.arrivals import Arrivals
from assortment_gym.model.briefing import Briefing, Observation
from assortment_gym.model.compiled import Floats, Ints, bare_kernel
from assortment_gym.planning.holding import nights_held_after
from assortment_gym.planning.lattice import lattice_of
from assortment_gym.planning.newsvendors import newsvendor_levels
from assortment_gym.planning.oracles import Oracle, RepeatedOracle
from assortment_gym.planning.problem import Problem

_MANY_PRODUCTS = 8
"""With at least this many products, the newsvendors' plan is within about 0.1% of search's."""


class Refusal(ValueError):
    """An agent declares that it cannot play this kind of env, and says why."""


class Policy(ABC):
    """Decides once a cycle, from one env's observation. Keyword arguments are its options."""

    needs_choices = True
    """Whether it reads the counts of customers and no-purchases, which a till does not give."""

    def __init__(self, briefing: Briefing, rng: np.random.Generator) -> None:
        self.briefing = briefing
        self.rng = rng

    @classmethod
    def knowledge(cls, briefing: Briefing) -> Briefing:
        """What this policy is told of a shop. It raises a `Refusal` if it cannot play there."""
        return briefing

    @abstractmethod
    def decide(self, observation: Observation) -> Ints:
        """The next cycle's order-up-to levels."""

    def random_levels(self, tops: Ints | None = None) -> Ints:
        """Uniform levels up to the tops, projected onto the limits."""
        limits = self.briefing.limits
        return limits.project(self.rng.integers((limits.top_levels if tops is None else tops) + 1))


class PlanningPolicy(Policy):
    """A policy that forms a belief and hands it to an oracle."""

    def __init__(
        self, briefing: Briefing, rng: np.random.Generator, *, oracle: Oracle = "auto"
    ) -> None:
        super().__init__(briefing, rng)
        self._planner = RepeatedOracle(oracle, self.restart_every())
        if oracle == "exact":
            lattice_of(
                briefing.limits.capped_at(briefing.arrivals.max_customers)
            )  # refuses a shop that is too large
        self._no_slack = np.zeros(briefing.limits.products)

    def restart_every(self) -> int:
        """How often search starts anew, instead of only climbing from its last plan."""
        return 32

    def plan(
        self,
        observation: Observation,
        attractions: Floats,
        slack: Floats | None = None,
        arrivals: Arrivals | None = None,
    ) -> Ints:
        """The oracle's plan for these attractions, with unit revenues tuned up by `slack`."""
        revenue, overage = np.empty_like(attractions), np.empty_like(attractions)
        slack = self._no_slack if slack is None else slack
        tune_profits(observation["margin"], observation["overage"], slack, revenue, overage)
        law = arrivals or self.briefing.arrivals
        problem = Problem(attractions, revenue, overage, law, self.briefing.limits)
        return self._planner.best(problem, self.rng.random())


class TrackingPolicy(PlanningPolicy):
    """A planning policy of ours: it keeps a posterior, and follows whatever changes."""

    needs_choices = False

    def __init__(
        self, briefing: Briefing, rng: np.random.Generator, *, oracle: Oracle = "auto"
    ) -> None:
        super().__init__(briefing, rng, oracle=oracle)
        self.posterior = Posterior(briefing)
        self.retrials = Retrials(briefing, self.posterior, oracle)
        if oracle == "auto" and briefing.changes and briefing.limits.products >= _MANY_PRODUCTS:
            self._planner = _NewsvendorPlanner(oracle, restart_every=1)

    def plan_for_today(
        self, observation: Observation, attractions: Floats, slack: Floats | None = None
    ) -> Ints:
        """`plan`, with the day's traffic and the cost of holding stock through quieter days."""
        briefing, cycle = self.briefing, observation["cycle"].item()
        if briefing.traffic and briefing.logistics.never_expires.all():
            nights = nights_held_after(cycle, briefing.days, attractions)
            observation = observation | {"overage": nights * observation["overage"]}
        return self.plan(observation, attractions, slack, briefing.arrivals_in(cycle))

    def restart_every(self) -> int:
        # Climbing by single units cannot exchange one product for another on a full list.
        limits = self.briefing.limits
        return 4 if limits.max_assortment < limits.products else 16


class _NewsvendorPlanner(RepeatedOracle):
    """A belief that changes every cycle moves the best plan by far more than a climb would add."""

    def _search(self, problem: Problem) -> Ints:
        return newsvendor_levels(problem)


@bare_kernel
def tune_profits(
    margin: Floats, overage: Floats, slack: Floats, revenue: Floats, unit_overage: Floats
) -> None:
    """Write the paper's r̂ = min(1, r + δ) and o, where r = (margin + overage) / c, o = overage / c.

    The scale c is the largest margin + overage.
    """
    scale = 0.0
    for i in range(len(margin)):
        scale = max(scale, margin[i] + overage[i])
    scale = scale if scale > 0 else 1.0
    for i in range(len(margin)):
        revenue[i] = min(1.0, (margin[i] + overage[i]) / scale + slack[i])
        unit_overage[i] = overage[i] / scale
