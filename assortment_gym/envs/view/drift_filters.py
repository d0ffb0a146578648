"""Counts of sales and exposure that forget as fast as tastes seem to drift."""

import numpy as np

from assortment_gym.model.compiled import Flags, Floats

DRIFTS = (0.0, 0.02, 0.04, 0.08, 0.16, 0.32)
"""The standard deviations of a cycle's step in log v that are tried side by side."""


class DriftFilters:
    """A batch of gamma-Poisson filters for each size of drift, weighed by how well they predict.

    After k sales, log v is known with variance 1 / k, to which a drift s adds s² each cycle. So
    both counts shrink by 1 / (1 + s² k), and a best seller forgets soonest.
    """

    def __init__(self, rows: int, products: int, drifts: tuple[float, ...]) -> None:
        self._variances = np.square(drifts)[:, None, None]
        self.sales, self.exposure = np.zeros((2, len(drifts), rows, products))
        self._scores = np.zeros((len(drifts), rows))

    def restart(self, rows: Flags) -> None:
        """Forget all about these rows."""
        self._scores[:, rows] = self.sales[:, rows] = self.exposure[:, rows] = 0

    def retire(self, products: Flags) -> None:
        """Forget these products of each row."""
        self.sales[:, products] = self.exposure[:, products] = 0

    def rates(self, prior: Floats) -> Floats:
        """Each filter's sales per exposure, on top of the prior's two counts."""
        return (self.sales + prior[0]) / (self.exposure + prior[1])

    def add(
        self, sales: Floats, exposure: Floats, prior: Floats, is_new: Flags, fade: Floats
    ) -> None:
        """Count a cycle in the rows that have a new one. `fade` is the most that a row keeps."""
        if len(self._scores) > 1:
            # Only the split among the products is scored, since the day's crowd is no drift.
            rates = self.rates(prior)
            total = (rates * exposure).sum(-1) + 1e-300
            self._scores += (sales * np.log(rates)).sum(-1) - sales.sum(-1) * np.log(total)
        self.sales += sales
        self.exposure += exposure
        kept = np.minimum(1 / (1 + self._variances * (self.sales + 1)), fade[:, None])
        kept[:, ~is_new] = 1
        self.sales *= kept
        self.exposure *= kept

    def counts(self) -> tuple[Floats, Floats]:
        """The sales and the exposure, averaged over the filters by their posterior weights."""
        weights = np.exp(self._scores - self._scores.max(0))[..., None]
        weights /= weights.sum(0)
        return (weights * self.sales).sum(0), (weights * self.exposure).sum(0)
