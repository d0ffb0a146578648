"""Our agent, where orders take time or units age."""

from assortment_gym.agents.ahead.heuristics import ProjectedStock
from assortment_gym.agents.ahead.replanning import Orders
from assortment_gym.planning.ahead.mdp import Mdp
from assortment_gym.planning.ahead.truncation import Ceilings
from assortment_gym.planning.ahead.value_iteration import optimum_from
from assortment_gym.planning.problem import TooLargeError

_TERMS_PER_CYCLE, _MOST_TERMS = 1e4, 1e7
_TOLERANCE = 1e-3


class ThompsonAhead(ProjectedStock):
    """The optimal policy for a draw from the posterior where that is cheap, else the best rule."""

    def plan(self, mdp: Mdp, cycle: int) -> Orders:
        most = min(_TERMS_PER_CYCLE * (cycle + 1), _MOST_TERMS)
        try:
            return optimum_from(mdp, Ceilings.likely(mdp), most, _TOLERANCE).levels
        except TooLargeError:
            return super().plan(mdp, cycle)
