"""The three variants of Algorithm 1 that Liang, Mao and Wang give.

`UcbMle` takes its bounds from maximum likelihood. `UcbCarryover` changes its plan rarely, for stock
that is carried over. `UcbArrivals` learns the law of the number of customers too.
docs/methods/paper.md maps the paper's formulas to the code. All three assume the multinomial logit,
as the paper does.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from assortment_gym.agents.one_cycle import OneCyclePolicy, random_levels
from assortment_gym.agents.policy import Refusal
from assortment_gym.estimation.counting import bounds_at, counting_bounds
from assortment_gym.estimation.likelihood import MAX_PRODUCTS, confidence_radius
from assortment_gym.estimation.running_likelihood import RunningLikelihood
from assortment_gym.model import checks
from assortment_gym.model.arrivals import Arrivals, NegativeBinomial, Poisson
from assortment_gym.model.briefing import Briefing, Observation
from assortment_gym.model.compiled import Flags, Ints
from assortment_gym.planning.oracles import Oracle


class UcbMle(OneCyclePolicy):
    """Like `ucb`, with maximum-likelihood confidence bounds, after a phase of exploration.

    The paper's proven κ needs the smallest attraction, and explores for millions of customers.
    The default, 1/4, is the most that p_i p_0 can be, so it explores least of all κ that the
    paper's condition could allow.
    """

    def __init__(
        self,
        briefing: Briefing,
        rng: np.random.Generator,
        *,
        oracle: Oracle = "auto",
        kappa: float = 0.25,
    ) -> None:
        super().__init__(briefing, rng, oracle=oracle)
        self._kappa = checks.positive("kappa", kappa)
        if briefing.products > MAX_PRODUCTS:
            raise Refusal(
                f"ucb-mle has a limit of {MAX_PRODUCTS:,} products, and this env has "
                f"{briefing.products:,}; use ucb"
            )
        self._likelihood = RunningLikelihood(briefing.limits.products)
        self._most_products = min(briefing.limits.max_assortment, briefing.limits.capacity)
        self._stockable = (briefing.limits.top_levels > 0) & (self._most_products > 0)

    def decide(self, observation: Observation) -> Ints:
        products, cycles = self.briefing.limits.products, observation["cycle"].item()
        if cycles == 0:
            most = np.full(products, self.briefing.max_attraction)
            return self.plan(observation, most, revenue_bonus=np.ones(products))
        self._likelihood.add_cycle(observation["sales"], observation["exposure"])
        radius = confidence_radius(
            products, cycles, observation["total_customers"].item(), self._kappa
        )
        unexplored = np.flatnonzero(self._stockable & (self._likelihood.exposure < radius * radius))
        if unexplored.size:
            return self._explore(unexplored)
        bounds = self._likelihood.bounds(radius, self.briefing.max_attraction)
        return self.plan(observation, bounds.upper, bounds.slack)

    def _explore(self, unexplored: Ints) -> Ints:
        """One unit of each product in a set, uniform over the feasible sets that are not empty."""
        sizes = np.arange(1, min(len(unexplored), self._most_products) + 1)
        log_number_of_sets = -special.gammaln(sizes + 1) - special.gammaln(
            len(unexplored) - sizes + 1
        )
        # The Gumbel-max trick draws a size in proportion to the number of sets of that size.
        size = sizes[np.argmax(log_number_of_sets + self.rng.gumbel(size=len(sizes)))]
        levels = np.zeros(self.briefing.limits.products, dtype=np.int64)
        levels[self.rng.permutation(unexplored)[:size]] = 1
        return levels


_LONG_GAP = 100
"""A slow seller has more than this many no-purchases for each sale."""
_LONG_WAIT = 10
"""Its stock would also take more than this many cycles to sell."""
_CREDITED_SALES = 5
"""Each product is credited with this many sales, so that a short run of bad luck does not count."""


class UcbCarryover(OneCyclePolicy):
    """Like `ucb`, for stock that carries over: keep a plan for a while, then sell out and replan.

    The paper takes every attraction to be well above 0. A product that hardly sells would hold up
    a clearance for good and keep every epoch short, so it has no say in either.
    """

    restart_every = 1

    def __init__(
        self, briefing: Briefing, rng: np.random.Generator, *, oracle: Oracle = "auto"
    ) -> None:
        super().__init__(briefing, rng, oracle=oracle)
        self._levels = np.zeros(briefing.limits.products, dtype=np.int64)
        self._clearance_from = 0

    @classmethod
    def knowledge(cls, briefing: Briefing) -> Briefing:
        if not briefing.carryover:
            raise Refusal(
                "ucb-carryover needs an env with carryover=True; this env keeps no unsold stock, "
                "so use ucb"
            )
        return briefing

    def decide(self, observation: Observation) -> Ints:
        if observation["cycle"].item() >= self._clearance_from:
            if observation["inventory"][~self._slow_sellers(observation)].any():
                return np.zeros_like(self._levels)
            self._start_epoch(observation)
        return self._levels

    def _start_epoch(self, observation: Observation) -> None:
        """Plan with Q = log(√N Σ M + 1) / k, and choose the epoch's length.

        The length is the least power of two, from 2 on, that reaches the fewest total sales k of
        any stocked product. The first epoch has one cycle.
        """
        cycle, customers = observation["cycle"].item(), observation["total_customers"].item()
        log_term = math.log(math.sqrt(len(self._levels)) * customers + 1)
        bounds = bounds_at(observation, self.briefing.max_attraction, log_term)
        self._levels = self.plan(observation, bounds.upper, bounds.slack)
        counted = (self._levels > 0) & ~self._slow_sellers(observation)
        fewest = int(min(observation["total_sales"][counted], default=0))
        length = 1 << (max(fewest, 2) - 1).bit_length()
        self._clearance_from = cycle + (length if cycle else 1)

    def _slow_sellers(self, observation: Observation) -> Flags:
        """The products that sell too slowly to wait for."""
        gaps = observation["total_no_purchases"] / (observation["total_sales"] + _CREDITED_SALES)
        stock = np.maximum(self._levels, observation["inventory"])
        return (gaps > _LONG_GAP) & (stock * gaps > _LONG_WAIT * self.briefing.arrivals.expected)


def optimistic_poisson(cycles: int, customers: int, max_std: float) -> Poisson:
    """The law whose mean is that so far plus a_M (e - 1) √(log(t - 1) / (t - 1)).

    Here t - 1 is `cycles`, which must be at least 1, and a_M is `max_std`.
    """
    bonus = max_std * (math.e - 1) * math.sqrt(math.log(cycles) / cycles)
    return Poisson(customers / cycles + bonus)


def optimistic_negative_binomial(
    cycles: int, customers: int, max_std: float, r: float
) -> NegativeBinomial:
    """The law whose mean is that so far plus max(a_M, a_M² / √r) √(24 L) + 48 L.

    Here L = log(t + 1) / t, with t = `cycles` + 1.
    """
    uncertainty = math.log(cycles + 2) / (cycles + 1)
    bonus = max(max_std, max_std**2 / math.sqrt(r)) * math.sqrt(24 * uncertainty) + 48 * uncertainty
    return NegativeBinomial(r, r / (r + customers / cycles + bonus))


class UcbArrivals(OneCyclePolicy):
    """Like `ucb`, but also learns the number of customers, and is optimistic about it.

    `max_arrival_std` is the paper's a_M, a known bound on their standard deviation. Without it,
    the bound is the family's standard deviation at the mean so far plus one.
    """

    def __init__(
        self,
        briefing: Briefing,
        rng: np.random.Generator,
        *,
        oracle: Oracle = "auto",
        max_arrival_std: float | None = None,
    ) -> None:
        super().__init__(briefing, rng, oracle=oracle)
        if max_arrival_std is not None:
            max_arrival_std = checks.positive("max_arrival_std", max_arrival_std)
        self._max_std = max_arrival_std

    @classmethod
    def knowledge(cls, briefing: Briefing) -> Briefing:
        """Hide the mean number of customers, and leave only the law's family and its r."""
        if isinstance(briefing.arrivals, Poisson):
            return replace(briefing, arrivals=Poisson(0))
        if isinstance(briefing.arrivals, NegativeBinomial):
            return replace(briefing, arrivals=NegativeBinomial(briefing.arrivals.r, 1))
        raise Refusal(
            "ucb-arrivals learns the distribution of poisson or negative_binomial arrivals, but "
            "this env has a fixed number of customers; use ucb"
        )

    def decide(self, observation: Observation) -> Ints:
        cycles = observation["cycle"].item()
        if cycles == 0:
            return random_levels(self.briefing.limits, self.rng)
        bounds = counting_bounds(observation, self.briefing.max_attraction)
        law = self._optimistic_law(cycles, observation["total_customers"].item())
        return self.plan(observation, bounds.upper, bounds.slack, law)

    def _optimistic_law(self, cycles: int, customers: int) -> Arrivals:
        family, mean = self.briefing.arrivals, customers / cycles + 1
        if isinstance(family, NegativeBinomial):
            max_std = self._max_std or math.sqrt(mean + mean**2 / family.r)
            return optimistic_negative_binomial(cycles, customers, max_std, family.r)
        return optimistic_poisson(cycles, customers, self._max_std or math.sqrt(mean))
