"""What regret is held against where orders take time or units age."""

from functools import cached_property, lru_cache

from assortment_gym.model.compiled import Ints
from assortment_gym.model.instance import Instance
from assortment_gym.model.logistics import Logistics
from assortment_gym.model.observation import Observation
from assortment_gym.planning.ahead.mdp import Mdp
from assortment_gym.planning.ahead.rollouts import Rollouts, work_per_cycle
from assortment_gym.planning.ahead.tuning import PROJECTED_STOCK, Tuner
from assortment_gym.planning.ahead.value_iteration import Optimum, optimum_of
from assortment_gym.planning.problem import TooLargeError

_TUNING_WORK, _SCORING_WORK = 2e8, 3e7


class BestKnown:
    """The projected-stock rule, tuned for the true attractions."""

    is_optimal = False

    def __init__(self, mdp: Mdp) -> None:
        self._mdp = mdp
        self._rule = Tuner(PROJECTED_STOCK).best(mdp, _TUNING_WORK, seed=0)

    @cached_property
    def profit_per_cycle(self) -> float:
        """The mean over simulated customers, other than those that it was tuned on."""
        rollouts = Rollouts(self._mdp, _SCORING_WORK / work_per_cycle(self._mdp), seed=1)
        return rollouts.profits(self._rule, self._rule.settings[None]).item()

    def levels(self, seen: Observation) -> Ints:
        """The levels to order up to."""
        return self._rule.levels(seen)

    def gap(self, before: Observation, after: Observation, profit: float) -> None:
        """Without the optimum, what one order lost is not known."""

    def is_exact(self, before: Observation, after: Observation) -> bool:
        """No gap is."""
        return False


ReferencePolicy = Optimum | BestKnown


@lru_cache(maxsize=4)
def reference_policy_of(instance: Instance, logistics: Logistics) -> ReferencePolicy:
    """The optimum if it is within the limit, else the best rule. Recent users share it."""
    mdp = Mdp.of(instance, logistics)
    try:
        return optimum_of(mdp)
    except TooLargeError:
        return BestKnown(mdp)
