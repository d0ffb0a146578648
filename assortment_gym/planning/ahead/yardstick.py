"""What regret is held against where orders take time or units age."""

from functools import cached_property, lru_cache

from assortment_gym.model.compiled import Ints
from assortment_gym.model.instance import Instance
from assortment_gym.model.logistics import Logistics
from assortment_gym.planning.ahead.optimum import Optimum, optimum_of
from assortment_gym.planning.ahead.outlook import Outlook
from assortment_gym.planning.ahead.queues import Seen
from assortment_gym.planning.ahead.trials import Trials, work_per_cycle
from assortment_gym.planning.ahead.tuning import PROJECTED_STOCK, Tuner
from assortment_gym.planning.problem import TooLargeError

_TUNING_WORK, _SCORING_WORK = 2e8, 3e7


class BestKnown:
    """The projected-stock rule, tuned for the true attractions."""

    is_optimal = False

    def __init__(self, outlook: Outlook) -> None:
        self._outlook = outlook
        self._rule = Tuner(PROJECTED_STOCK).best(outlook, _TUNING_WORK, seed=0)

    @cached_property
    def profit_per_cycle(self) -> float:
        """The mean over simulated customers, other than those that it was tuned on."""
        trials = Trials(self._outlook, _SCORING_WORK / work_per_cycle(self._outlook), seed=1)
        return trials.profits(self._rule, self._rule.settings[None]).item()

    def levels(self, seen: Seen) -> Ints:
        """The levels to order up to."""
        return self._rule.levels(seen)

    def gap(self, before: Seen, after: Seen, profit: float) -> None:
        """Without the optimum, what one order lost is not known."""

    def is_exact(self, before: Seen, after: Seen) -> bool:
        """No gap is."""
        return False


Yardstick = Optimum | BestKnown


@lru_cache(maxsize=4)
def yardstick_of(instance: Instance, logistics: Logistics) -> Yardstick:
    """The optimum if it is within the limit, else the best rule. Recent users share it."""
    outlook = Outlook.of(instance, logistics)
    try:
        return optimum_of(outlook)
    except TooLargeError:
        return BestKnown(outlook)
