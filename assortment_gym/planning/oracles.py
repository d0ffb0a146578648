"""Choosing and calling an oracle, which is the paper's word for a method that finds a plan.

An oracle is one of the names in `ORACLES`, or a user's function from an `Instance` to levels. See
"Oracles" in docs/methods/planning.md.
"""

from collections.abc import Callable

from numpy.typing import ArrayLike

from assortment_gym import budgets
from assortment_gym.model import checks
from assortment_gym.model.compiled import Ints
from assortment_gym.model.instance import Instance
from assortment_gym.planning.lattice import exact_levels, has_at_most_plans
from assortment_gym.planning.local_search import replan_from, search_levels
from assortment_gym.planning.lp import lp_levels
from assortment_gym.planning.newsvendors import newsvendor_levels
from assortment_gym.planning.problem import Problem

Oracle = str | Callable[[Instance], ArrayLike]
ORACLES = ("auto", "exact", "lp", "search")

MANY_PRODUCTS = 8
"""With at least this many products, the newsvendors' plan is within about 0.1% of search's."""

_MIN_UPDATES_PER_PLAN = 16
"""Each plan has a fixed cost in the exact oracle, so it counts as at least this many updates."""


def checked_oracle(oracle: Oracle) -> Oracle:
    """Return a user's `oracle` argument if it is a function or a known name, and else raise."""
    return oracle if callable(oracle) else checks.one_of("oracle", oracle, ORACLES)


def resolve_auto(oracle: Oracle, problem: Problem, max_updates: int) -> Oracle:
    """Replace "auto" by "exact" or "search", and return any other oracle unchanged.

    The exact oracle makes one update for each plan and each customer. It is chosen if it needs no
    more than about `max_updates`.
    """
    if oracle != "auto":
        return oracle
    max_plans = max_updates // max(problem.arrivals.max_customers, _MIN_UPDATES_PER_PLAN)
    # Rounding up to a power of two lets slightly different arrivals share one cached answer.
    max_plans = 1 << max_plans.bit_length()
    return "exact" if has_at_most_plans(problem.useful_limits, max_plans) else "search"


def run_oracle(
    oracle: Oracle,
    problem: Problem,
    make_instance: Callable[[], Instance],
    draw: float = 0.0,
    search: Callable[[Problem], Ints] = search_levels,
) -> Ints:
    """Run an oracle, and return the feasible levels that it finds.

    Args:
        oracle: Any oracle except "auto"; see `resolve_auto`.
        problem: The problem to solve.
        make_instance: Returns the problem as an `Instance`. It is called only for a user's oracle.
        draw: A number in [0, 1) that picks among the exact oracle's tied plans.
        search: The function to run for the oracle "search".
    """
    if callable(oracle):
        return call_users_oracle(oracle, make_instance())
    if oracle == "exact":
        return exact_levels(problem, draw)
    if oracle == "lp":
        return lp_levels(problem)
    return search(problem)


def call_users_oracle(oracle: Callable[[Instance], ArrayLike], instance: Instance) -> Ints:
    """Call a user's oracle, and raise an error that names it unless it returns a feasible plan."""
    name = f"the result of oracle {getattr(oracle, '__name__', oracle)!r}"
    levels = checks.levels(name, oracle(instance), (instance.products,))
    if violation := instance.limits.violation(levels):
        raise ValueError(f"{name} is infeasible: {violation}")
    return levels


class RepeatedOracle:
    """An agent's oracle, which is called repeatedly on similar problems with the same limits.

    It has an agent's smaller budgets. Local search normally only climbs from the previous plan,
    which is cheap. The first search, and every `restart_every`-th after it, is a full one, so that
    the agent does not stay at a poor local optimum.
    """

    def __init__(self, oracle: Oracle, restart_every: int) -> None:
        self._oracle = checked_oracle(oracle)
        self._restart_every = restart_every
        self._searches = 0
        self._previous: Ints | None = None

    def best(self, problem: Problem, draw: float) -> Ints:
        """The oracle's plan. `draw`, in [0, 1), picks among the exact oracle's tied plans."""
        oracle = resolve_auto(self._oracle, problem, budgets.EXACT_IN_AGENT)
        return run_oracle(oracle, problem, problem.to_instance, draw, self._search)

    def is_exact(self, problem: Problem) -> bool:
        """Whether `best` would try every plan of this problem."""
        return resolve_auto(self._oracle, problem, budgets.EXACT_IN_AGENT) == "exact"

    def restart(self) -> None:
        """Make the next search a full one, because the problem has changed by a lot."""
        self._searches = 0

    def _search(self, problem: Problem) -> Ints:
        if self._previous is None or self._searches % self._restart_every == 0:
            self._previous = search_levels(problem, self._previous, budgets.AGENT_SEARCH_EFFORT)
        else:
            self._previous = replan_from(problem, self._previous, budgets.AGENT_SEARCH_EFFORT)
        self._searches += 1
        return self._previous


class NewsvendorOracle(RepeatedOracle):
    """A `RepeatedOracle` that takes the newsvendors' plan in place of a search."""

    def _search(self, problem: Problem) -> Ints:
        return newsvendor_levels(problem)
