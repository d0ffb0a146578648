"""The one-cycle stocking problem, in the form that the planning methods take."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from assortment_gym.model.arrivals import Arrivals
from assortment_gym.model.choice_models import ChoiceModel
from assortment_gym.model.compiled import Floats, Ints
from assortment_gym.model.instance import Instance
from assortment_gym.model.limits import Limits

_RELATIVE_TIE = 1e-11
"""Two plans tie if their profits differ by less than this share of the largest unit revenue."""


class TooLargeError(ValueError):
    """A problem exceeds the size limit of the method that was asked to solve it."""


class Problem(NamedTuple):
    """Maximise `revenue · E[sales] - overage · levels` over the levels that `limits` allow.

    Unlike an `Instance`, a `Problem` does not validate its fields, so an agent can afford to make
    one in every cycle. Each array has shape (N,), with one entry for each product.
    """

    attractions: Floats
    """The logit weights v. Buying nothing has weight 1."""
    revenue: Floats
    """The paper's r = margin + overage: how much more a unit earns if sold than if left over."""
    overage: Floats
    """The loss o on a unit that is left over."""
    arrivals: Arrivals
    """The distribution of the number of customers, M."""
    limits: Limits

    @classmethod
    def of(cls, instance: Instance) -> Problem:
        """The problem that an instance poses, with profits in the instance's unit of money.

        Raises:
            ValueError: If the instance has a choice model. A method that is given only a `Problem`
                assumes the multinomial logit, and would give a wrong answer.
        """
        if instance.choice_model:
            raise ValueError(
                "this method supports only the multinomial logit, but the instance has a "
                "choice_model"
            )
        return cls.apart_from_model(instance)

    @classmethod
    def apart_from_model(cls, instance: Instance) -> Problem:
        """`of` for any instance, for the methods that are given its choice model separately."""
        return cls(
            instance.attractions.copy(),
            instance.prices - instance.salvage,
            instance.overage,
            instance.arrivals,
            instance.limits,
        )

    def to_instance(self, choice_model: ChoiceModel | None = None) -> Instance:
        """This problem as an `Instance`, which is what a user's oracle takes.

        Every plan has the same expected profit in both, except that a negative margin becomes 0.
        """
        return Instance(
            self.attractions,
            prices=np.maximum(self.revenue, self.overage),
            costs=self.overage,
            arrivals=self.arrivals,
            capacity=self.limits.capacity,
            product_capacity=self.limits.tops,
            max_assortment=self.limits.max_assortment,
            choice_model=choice_model,
        )

    def project(self, levels: Ints) -> Ints:
        """Project the levels onto the limits. Levels that are feasible already are unchanged."""
        # Checking first saves compiling the projection in a shop whose limits never bind.
        return self.limits.project(levels) if self.limits.violation(levels) else levels

    @property
    def useful_limits(self) -> Limits:
        """The limits, with each top level cut to the most customers that can come in a cycle."""
        return self.limits.capped_at(self.arrivals.max_customers)

    @property
    def tie_tolerance(self) -> float:
        """The difference in profit below which two plans count as equally good."""
        return _RELATIVE_TIE * float(self.revenue.max())
