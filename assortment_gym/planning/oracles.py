"""The choice of oracle, for one solve or for an agent that solves again and again."""

from collections.abc import Callable

from numpy.typing import ArrayLike

from assortment_gym import budgets
from assortment_gym.model import checks
from assortment_gym.model.compiled import Ints
from assortment_gym.model.instance import Instance
from assortment_gym.planning.lattice import exact_levels, has_at_most
from assortment_gym.planning.local_search import replan_from, search_levels
from assortment_gym.planning.lp import lp_levels
from assortment_gym.planning.problem import Problem

Oracle = str | Callable[[Instance], ArrayLike]
ORACLES = ("auto", "exact", "lp", "search")


def checked_oracle(oracle: Oracle) -> Oracle:
    """A known oracle's name, or a function."""
    return oracle if callable(oracle) else checks.one_of("oracle", oracle, ORACLES)


def resolve(oracle: Oracle, problem: Problem, updates: int) -> Oracle:
    """What `auto` stands for, given how many updates an exact pass may take."""
    if oracle != "auto":
        return oracle
    plans = updates // max(problem.arrivals.most, 16)
    # Rounding to a power of two lets a law that changes a little reuse the count.
    cheap = has_at_most(problem.useful_limits, 1 << plans.bit_length())
    return "exact" if cheap else "search"


def levels_by(
    oracle: Oracle,
    problem: Problem,
    instance: Callable[[], Instance],
    draw: float = 0.0,
    search: Callable[[Problem], Ints] = search_levels,
) -> Ints:
    """A resolved oracle's plan. `instance` makes the problem as a user's oracle is shown it."""
    if callable(oracle):
        return _ask(oracle, instance())
    if oracle == "exact":
        return exact_levels(problem, draw)
    return lp_levels(problem) if oracle == "lp" else search(problem)


def _ask(oracle: Callable[[Instance], ArrayLike], instance: Instance) -> Ints:
    """A user's oracle's answer, refused by name unless it is a feasible plan."""
    name = f"the answer of oracle {getattr(oracle, '__name__', oracle)!r}"
    levels = checks.levels(name, oracle(instance), (instance.products,))
    if violation := instance.limits.violation(levels):
        raise ValueError(f"{name} is infeasible: {violation}")
    return levels


class Planner:
    """An oracle for a series of problems that differ a little, under the same limits.

    Search climbs from its last plan, and also starts anew every `restart_every` calls.
    """

    def __init__(self, oracle: Oracle, restart_every: int) -> None:
        self._oracle = checked_oracle(oracle)
        self._restart_every = restart_every
        self._searches = 0
        self._last: Ints | None = None

    def best(self, problem: Problem, draw: float) -> Ints:
        """The oracle's plan. `draw`, in [0, 1), picks among the exact oracle's ties."""
        oracle = resolve(self._oracle, problem, budgets.EXACT_IN_AGENT)
        return levels_by(oracle, problem, problem.to_instance, draw, self._search)

    def _search(self, problem: Problem) -> Ints:
        if self._last is None or self._searches % self._restart_every == 0:
            self._last = search_levels(problem, self._last, budgets.AGENT_SEARCH_EFFORT)
        else:
            self._last = replan_from(problem, self._last, budgets.AGENT_SEARCH_EFFORT)
        self._searches += 1
        return self._last
