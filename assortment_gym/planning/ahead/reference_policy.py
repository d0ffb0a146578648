"""What regret is held against where orders take time or units age."""

import multiprocessing
from functools import cached_property, lru_cache

from assortment_gym import budgets
from assortment_gym.model.briefing import Observation
from assortment_gym.model.compiled import Ints
from assortment_gym.model.instance import Instance
from assortment_gym.model.logistics import Logistics
from assortment_gym.planning.ahead.mdp import Mdp
from assortment_gym.planning.ahead.ordering_rules import Rule
from assortment_gym.planning.ahead.tuning import PROJECTED_STOCK, Rollouts, Tuner, work_per_cycle
from assortment_gym.planning.ahead.value_iteration import Optimum, optimum_of
from assortment_gym.planning.problem import TooLargeError

REFERENCES = ("auto", "optimal", "heuristic")


class BestKnown:
    """The projected-stock rule, tuned for the true attractions."""

    def __init__(self, mdp: Mdp) -> None:
        self._mdp = mdp

    @cached_property
    def _rule(self) -> Rule:
        return Tuner(PROJECTED_STOCK).best(self._mdp, budgets.REFERENCE_TUNING, seed=0)

    @cached_property
    def profit_per_cycle(self) -> float:
        """The mean over simulated customers, other than those that it was tuned on."""
        rollouts = Rollouts(
            self._mdp, budgets.REFERENCE_SCORING / work_per_cycle(self._mdp), seed=1
        )
        return rollouts.profits(self._rule, self._rule.settings[None]).item()

    def levels(self, observation: Observation) -> Ints:
        """The levels to order up to."""
        return self._rule.levels(observation)


@lru_cache(maxsize=4)
def best_known_of(instance: Instance, logistics: Logistics) -> BestKnown:
    """The rule that all recent users of an equal instance share."""
    return BestKnown(Mdp.of(instance, logistics))


def optimum_within(instance: Instance, logistics: Logistics, reference: str) -> Optimum | None:
    """The optimum, unless this one of `REFERENCES` means the best known rule for the instance."""
    optimum = None if reference == "heuristic" else _quick_optimum(instance, logistics)
    if optimum is None and reference == "optimal":
        return _slow_optimum(instance, logistics)
    return optimum


@lru_cache(maxsize=4)
def _quick_optimum(instance: Instance, logistics: Logistics) -> Optimum | None:
    try:
        return optimum_of(Mdp.of(instance, logistics), budgets.AUTO_REFERENCE_TERMS)
    except TooLargeError:
        return None


@lru_cache(maxsize=1)
def _slow_optimum(instance: Instance, logistics: Logistics) -> Optimum:
    """It may take minutes, so it shows progress; workers do not, whose bars would collide."""
    from assortment_gym.output.progress import progress_bar

    is_shown, shown = multiprocessing.parent_process() is None, 0
    with progress_bar("value iteration", 100, is_shown) as advance:

        def watch(settled: float) -> None:
            nonlocal shown
            advance(int(100 * settled) - shown)
            shown = int(100 * settled)

        try:
            optimum = optimum_of(Mdp.of(instance, logistics), watch=watch)
        except TooLargeError as error:
            raise TooLargeError(
                f"{error}. For regret against the best known rule, give reference='heuristic'"
            ) from None
        watch(1)
    return optimum
