"""How our agents explore: what they draw from the posterior, when, and which products they retry.

`narrowed_draw` is Thompson sampling with less than the posterior's width and with some optimism,
and `Redraws` says when to draw again. `Retrials` is forced exploration of the products that are off
the shelf. See "Thompson sampling" and "Trials of absent products" in docs/methods/exploration.md.
"""

from typing import NamedTuple

import numpy as np

from assortment_gym.estimation.posterior import Posterior
from assortment_gym.model.briefing import Briefing, Observation, position
from assortment_gym.model.compiled import Flags, Floats, Ints
from assortment_gym.model.logistics import Logistics
from assortment_gym.planning.oracles import MANY_PRODUCTS, NewsvendorOracle, Oracle, RepeatedOracle
from assortment_gym.planning.problem import Problem, TooLargeError
from assortment_gym.planning.sales_integral import evaluate

_WIDTH = 0.2
"""A draw's standard deviation of log v, as a share of the posterior's. Stocking one product teaches
about many plans at once, so the full width explores too much."""
_OPTIMISM = 0.6
"""At the start of an episode, a draw's centre is raised by this many standard deviations of log v.
Only a high draw puts a doubtful product on the shelf, so a raised centre explores at less cost than
a wide draw. It falls to 0 at the horizon, where nothing that is learned can be used."""
_OPTIMISM_UNDER_TURNOVER = 0.3
"""The same where products are replaced, and what was learned about them is lost."""


def narrowed_draw(
    posterior: Posterior, briefing: Briefing, cycle: int, rng: np.random.Generator
) -> Floats:
    """Attractions to plan for: a narrowed draw from the posterior, with a raised centre."""
    log_std, no_purchases = posterior.log_std, posterior.no_purchases
    std = log_std
    if not (briefing.features or briefing.has_drift or briefing.has_turnover):
        # No product is to be dropped for good on the others' evidence.
        std = np.maximum(std, _unpooled_std(np.exp(posterior.log_mean), no_purchases))
    # The prior counts for one sale, and so for 1 / v no-purchases.
    evidence = no_purchases + np.exp(-posterior.prior_log_mean)
    spread = std * _need_to_explore(evidence / evidence.max())

    optimism = _OPTIMISM_UNDER_TURNOVER if briefing.has_turnover else _OPTIMISM
    share_left = max(1 - cycle / briefing.horizon, 0)
    # `sample` is centred on a lognormal's median, and half the variance moves it to the mean. The
    # error that products share is left out, since raising them all together only overstocks.
    own_variance = std**2 - posterior.shared_log_variance
    log_shift = own_variance / 2 + optimism * share_left * spread
    draw = posterior.sample(rng, _WIDTH * spread / log_std) * np.exp(log_shift)
    return np.minimum(draw, briefing.max_attraction)


def _unpooled_std(attractions: Floats, no_purchases: Floats) -> Floats:
    """The standard deviation of log v from a product's own counts, without pooling.

    It is about √(1/(k+1) + 1/(n+1)), for n no-purchases and the k = n v sales that they imply.
    """
    from_sales = 1 / (no_purchases * attractions + 1)
    return np.sqrt(from_sales + np.minimum(attractions * from_sales, 1))


def _need_to_explore(shares: Floats) -> Floats:
    """A multiplier for each product's width and optimism, larger the less it was observed.

    `shares` are each product's no-purchases, the prior's included, divided by the largest of them.
    A product that is always in stock is learned without exploring, so at a share of 1 its variance
    is cut to a tenth. Below a share of e^-3, about a twentieth, the variance grows as -log(share).
    The constants were chosen on randomly drawn instances.
    """
    return np.sqrt(1 - 0.9 * shares + 0.6 * np.maximum(-np.log(shares) - 3, 0))


class Redraws:
    """A draw is kept until the evidence has grown, since planning for a new one takes time.

    A new draw is due when the number of cycles has grown by the factor `growth`, or sooner if some
    product's time on the shelf has doubled. Under drift or turnover, one is due in every cycle.
    """

    def __init__(self, briefing: Briefing, growth: float) -> None:
        products = briefing.products
        self._is_always_due = briefing.has_drift or briefing.has_turnover
        self._growth = growth
        self._due_cycle = 0
        self._cycles_on_shelf = np.zeros(products, dtype=np.int64)
        self._due_cycles_on_shelf = np.ones(products, dtype=np.int64)

    def is_due(self, observation: Observation) -> bool:
        """Whether to draw in this cycle. Ask once in every cycle."""
        if self._is_always_due:
            return True
        cycle = observation["cycle"].item()
        self._cycles_on_shelf += observation["stocked"] > 0
        if cycle < self._due_cycle and (self._cycles_on_shelf < self._due_cycles_on_shelf).all():
            return False
        self._due_cycle = int(cycle * self._growth)
        self._due_cycles_on_shelf = np.maximum(2 * self._cycles_on_shelf, 1)
        return True


_PATIENCE = 8.0
"""The cycles between trials of a product that might double the profit."""
_REVIEW_GROWTH = 1.3
"""The absent products are reviewed whenever the number of cycles has grown by this factor."""
_WAITING_GROWTH = 4
"""The same while a product waits for its trial, when only a far better candidate would matter."""
_LOST_SHARE = 0.25
"""They are reviewed at once if the agent drops products that earned this share of its profit."""
_MANY_CUSTOMERS = 20
"""With this many customers in a cycle, and one for every two products, a review takes the
newsvendors' plans in place of searches. With fewer, those plans can miss a product that pays."""


class _Candidate(NamedTuple):
    """The absent product that promises most, and the cycles to wait between its trials."""

    product: int
    wait: float


class Retrials:
    """One episode's trials of the products that an agent has stopped stocking, or never stocked.

    A product that is off the shelf brings no evidence, so a wrong belief about it would stay wrong.
    This class therefore sometimes adds one unit of such a product to the agent's order:

    1. Each absent product is given an upper confidence bound on its attraction, from its own counts
       alone. In cycle t its confidence is 1 - 1/(t + 1), so it rises while the product waits.
    2. If the best plan for those bounds stocks an absent product, that product is due for a trial.
       A product that is not worth stocking thus gets a number of trials that grows as log t.
    3. Between two trials the agent waits for `_PATIENCE * profit / gain` cycles. `profit` is what
       its own products earn in a cycle, and `gain` is what the product would add at its bound. A
       shop that earns nothing tries a product in every cycle, and a profitable one hardly ever.

    Steps 1 and 2 are a *review*. They need two plans, so they run only now and then.

    Args:
        briefing: What the agent knows of the shop.
        posterior: The agent's belief, which the agent keeps up to date.
        oracle: Finds the best plan for one cycle.
        allowed: The products that may be tried; by default all.
    """

    def __init__(
        self,
        briefing: Briefing,
        posterior: Posterior,
        oracle: Oracle = "auto",
        allowed: Flags | bool = True,
    ) -> None:
        self._briefing, self._posterior, self._oracle = briefing, posterior, oracle
        self._allowed = (briefing.limits.top_levels > 0) & allowed
        self._busiest_day = max(briefing.days, key=lambda day: day.expected)
        customers = np.array([day.expected for day in briefing.days])
        is_busy_shop = customers.max() >= max(_MANY_CUSTOMERS, briefing.products / 2)
        is_rough = oracle == "auto" and is_busy_shop and briefing.products >= MANY_PRODUCTS
        self._oracle_type = NewsvendorOracle if is_rough else RepeatedOracle
        self._is_busy = customers >= min(customers.mean(), customers.max())
        self._absent_from = np.zeros(briefing.limits.products, dtype=np.int64)
        """The cycle from which each product counts as absent, unless it is stocked again."""
        self._has_been_shown = np.zeros(briefing.limits.products, dtype=np.bool_)
        """Whether each product has reached the shelf since it was last absent."""
        self._earnings = np.zeros(briefing.limits.products)
        """What each of the agent's own products earned in a cycle, at the last review."""
        self._waiting: int | None = None
        """The product whose trial waits for room, or for a busy day."""
        self._last_trial = self._next_review = 0

    def added_to(self, levels: Ints, observation: Observation) -> Ints:
        """The agent's levels, with one unit of an absent product if its trial is due."""
        cycle, held = observation["cycle"].item(), position(observation)
        # With traffic, a product that is stocked on any day of the week is not absent.
        self._absent_from[(levels > 0) | (held > 0)] = cycle + len(self._briefing.days)
        absent = self._allowed & (self._absent_from <= cycle)
        self._has_been_shown = (self._has_been_shown | (observation["stocked"] > 0)) & ~absent
        if not absent.any():
            return levels
        if self._waiting is not None and not absent[self._waiting]:
            self._waiting = None
        has_lost_earners = self._earnings @ absent > _LOST_SHARE * self._earnings.sum()
        if self._waiting is None and (cycle >= self._next_review or has_lost_earners):
            self._review(observation, absent)
        if self._waiting is None:
            return levels
        return self._with_trial(self._waiting, np.maximum(levels, held), observation)

    def _review(self, observation: Observation, absent: Flags) -> None:
        """Start a trial if one is due, and otherwise set the time of the next review."""
        cycle = observation["cycle"].item()
        self._next_review = int(_REVIEW_GROWTH * cycle) + 1
        try:
            candidate = self._best_candidate(observation, absent)
        except TooLargeError:  # the shop is too large to evaluate a plan, so it gets no trial
            self._earnings[:] = 0
            return
        if candidate is None:
            return
        due = self._last_trial + candidate.wait
        self._next_review = int(np.ceil(min(due, _WAITING_GROWTH * cycle + 1)))
        if due <= cycle:
            self._waiting = candidate.product

    def _best_candidate(self, observation: Observation, absent: Flags) -> _Candidate | None:
        """Compare the best plan without the absent products to the best with their bounds."""
        briefing = self._briefing
        believed = np.minimum(np.exp(self._posterior.log_mean), briefing.max_attraction)
        overage = _one_cycle_overage(
            observation["margin"], observation["overage"], briefing.logistics
        )
        revenue = observation["margin"] + overage

        def earnings_of_best_plan(attractions: Floats) -> Floats:
            problem = Problem(attractions, revenue, overage, self._busiest_day, briefing.limits)
            asked = problem
            if callable(self._oracle) and revenue.any():  # a user's is promised a top revenue of 1
                scale = revenue.max()
                asked = problem._replace(revenue=revenue / scale, overage=overage / scale)
            levels = self._oracle_type(self._oracle, restart_every=1).best(asked, draw=0.0)
            return revenue * evaluate(problem, levels).sales - overage * levels

        believed[~self._allowed] = 0
        self._earnings = np.maximum(earnings_of_best_plan(believed * ~absent), 0)
        hoped = earnings_of_best_plan(
            np.where(absent, self._posterior.own_upper_bounds(), believed)
        )
        profit, newcomers = self._earnings.sum(), np.maximum(hoped, 0) * absent
        if hoped.sum() <= profit or not newcomers.any():
            return None
        gain = (hoped.sum() - profit) * newcomers.max() / newcomers.sum()
        return _Candidate(int(newcomers.argmax()), _PATIENCE * profit / gain)

    def _with_trial(self, product: int, levels: Ints, observation: Observation) -> Ints:
        """Add one unit of the product to `levels`, if it fits and would arrive on a busy day.

        A day is busy if it expects at least the average number of customers. Where a limit binds,
        the order of the product that earns least is cut to make room. A product that has yet to
        reach the shelf is never cut, so that a trial does not displace the agent's own exploring.
        """
        limits, cycle, held = (
            self._briefing.limits,
            observation["cycle"].item(),
            position(observation),
        )
        arrival = cycle + self._briefing.logistics.lead_time[product]
        if not self._is_busy[arrival % len(self._is_busy)]:
            return levels
        by_earnings = np.argsort(self._earnings, kind="stable")
        by_earnings = by_earnings[self._has_been_shown[by_earnings]]
        if np.count_nonzero(levels) >= limits.max_assortment:
            yielding = by_earnings[levels[by_earnings] > 0][:1]
            levels[yielding] = held[yielding]
        if levels.sum() >= limits.capacity:
            levels[by_earnings[(levels > held)[by_earnings]][:1]] -= 1
        if np.count_nonzero(levels) < limits.max_assortment and levels.sum() < limits.capacity:
            levels[product] = 1
            self._waiting, self._last_trial = None, cycle
        return levels


def _one_cycle_overage(margin: Floats, overage: Floats, logistics: Logistics) -> Floats:
    """The overage costs with which a one-cycle plan can stand in for a shop that keeps its stock.

    Take a single unit with a shelf life of m cycles, which stays unsold with probability q in each.
    It breaks even when q^m = margin / (margin + overage). A unit that lasts one cycle breaks even
    at the same q if its overage is margin (1 - q) / q. The result is that plus the holding cost.

    A product that never expires keeps its `overage`, which is already its holding cost.
    """
    keeps = (logistics.lives > 1) & (margin > 0)
    unsold = (margin[keeps] / (margin + overage)[keeps]) ** (1 / logistics.lives[keeps])
    per_cycle = overage.copy()
    per_cycle[keeps] = margin[keeps] * (1 - unsold) / unsold + logistics.holding[keeps]
    return per_cycle
