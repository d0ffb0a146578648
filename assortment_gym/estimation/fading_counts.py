"""Counts of sales and no-purchases that fade as fast as tastes seem to drift."""

import numpy as np

from assortment_gym.model.compiled import Floats

DRIFTS = (0.0, 0.01, 0.02, 0.035, 0.06, 0.1, 0.17, 0.3)
"""The candidates for the standard deviation of a cycle's change in log v."""


class FadingCounts:
    """Each product's k and n, kept once for each candidate size of drift.

    k sales tell log v with a variance of about 1 / k, and a cycle of drift adds its square. So both
    counts are discounted by 1 / (1 + drift² k), as a Kalman filter would: a best seller forgets in
    days and a slow one in months. The candidate in force is the one that has best predicted each
    next cycle's sales: how they split among the products, and their total.
    """

    def __init__(self, products: int, drifts: tuple[float, ...]) -> None:
        self._variances = np.square(drifts)[:, None]
        self.sales, self.passes = np.zeros((2, len(drifts), products))
        self._scores = np.zeros(len(drifts))

    @property
    def best(self) -> int:
        """The row of the candidate in force."""
        return int(self._scores.argmax())

    @property
    def variance(self) -> float:
        """The square of its drift."""
        return self._variances.item(self.best)

    def add(self, sales: Floats, passes: Floats, prior: Floats, weight: float) -> None:
        """Take in a cycle. Predictions lean on `prior` attractions as on `weight` sales."""
        if len(self._scores) > 1 and (shown := passes > 0).any():
            due = ((self.sales + weight) / (self.passes + weight / prior) * passes)[:, shown]
            total, sold = due.sum(axis=1), sales[shown].sum()
            self._scores += np.log(due / total[:, None]) @ sales[shown]
            # Given the no-purchases, the total has 1 + Σv times a Poisson count's variance.
            self._scores += (sold * np.log(total) - total) / (1 + prior[shown].sum())
        self.sales += sales
        self.passes += passes
        discount = 1 / (1 + self._variances * (self.sales + weight))
        self.sales *= discount
        self.passes *= discount
