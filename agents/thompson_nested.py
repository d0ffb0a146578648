"""Thompson sampling for customers who follow a nested logit.

It is `Thompson` with another posterior, which holds each nest's dissimilarity λ beside the
attractions, and it tells the `Planner` that choice model. See "Learning the nests" in
docs/methods/exploration.md.
"""

import numpy as np

from assortment_gym.agents.exploration import Redraws, Retrials
from assortment_gym.agents.one_cycle import require_choices
from assortment_gym.agents.planner import Planner
from assortment_gym.agents.policy import Policy, Refusal
from assortment_gym.estimation.nested_posterior import NestedPosterior
from assortment_gym.estimation.posterior import Posterior
from assortment_gym.model.briefing import Briefing, Observation
from assortment_gym.model.compiled import Ints
from assortment_gym.planning.oracles import Oracle

_NAME = "thompson-nested"
_WIDTH = 0.4
"""A draw's spread, as a share of the posterior's. The full width explores too much."""
_OPTIMISM = 0.75
"""A drawn log v is raised by this many times its own variance, so that a product whose first sales
were poor is not dropped for good. This and the width were chosen on randomly drawn shops."""
_REDRAW_GROWTH = 1.06
"""A draw is kept until the cycles have grown by this factor."""
_MAX_PRODUCTS = 500
"""A fit takes time in proportion to the cube of the number of products."""


class ThompsonNested(Policy):
    """Thompson sampling for a nested logit: also learns how much customers stay within a nest."""

    def __init__(
        self, briefing: Briefing, rng: np.random.Generator, *, oracle: Oracle = "auto"
    ) -> None:
        super().__init__(briefing, rng)
        _require_playable(briefing, oracle)
        self.posterior = NestedPosterior(briefing)
        self.planner = Planner(briefing, rng, oracle)
        self.redraws = Redraws(briefing, _REDRAW_GROWTH)
        # Trials go by the logit's bounds, which are on what a product would sell if it were added.
        self.logit_posterior = Posterior(briefing)
        self.retrials = Retrials(briefing, self.logit_posterior, oracle)

    def decide(self, observation: Observation) -> Ints:
        self.posterior.update(observation)
        self.logit_posterior.update(observation)
        if self.redraws.is_due(observation):
            drawn, self._choice_model = self.posterior.sample(self.rng, _WIDTH)
            self._attractions = drawn * np.exp(_OPTIMISM * self.posterior.own_log_variance)
        levels = self.planner.levels(
            observation, self._attractions, choice_model=self._choice_model
        )
        return self.retrials.added_to(levels, observation)


def _require_playable(briefing: Briefing, oracle: Oracle) -> None:
    """Refuse what the posterior cannot learn, or the planner cannot plan under a nested logit."""
    if briefing.nests is None:
        raise Refusal(
            f"{_NAME} needs customers who follow a nested logit, and this env has no nests; use "
            "thompson, or a choice_model of the kind 'nested'"
        )
    require_choices(_NAME, briefing)
    if briefing.logistics.looks_ahead:
        raise Refusal(
            f"{_NAME} plans a single cycle, so it does not support a lead_time or a shelf_life; "
            "use thompson"
        )
    if briefing.has_drift or briefing.has_turnover:
        raise Refusal(
            f"{_NAME} assumes that the attractions never change, so it does not support drift or "
            "turnover; use thompson"
        )
    if briefing.products > _MAX_PRODUCTS:
        raise Refusal(
            f"{_NAME} has a limit of {_MAX_PRODUCTS} products, and this env has "
            f"{briefing.products:,}; use thompson"
        )
    if oracle == "lp":
        raise ValueError(
            f"oracle='lp' supports only the multinomial logit, so {_NAME} cannot use it; use "
            "'auto', 'exact' or 'search'"
        )
