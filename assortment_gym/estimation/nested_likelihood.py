"""The likelihood of a nested logit, from what the env shows of each cycle.

With V the sum of v over a nest and A the sum over its products in stock, the nested logit is

    P_i = exp(u_i) / (1 + Σ_j exp(u_j)),      u_i = log v_i + (λ - 1) log(A / V)

The sell-outs cut a cycle into *segments*, in each of which the same products are in stock. The
observation tells how many customers each segment had, and how many of them bought nothing. If a
product sold out, its last unit went to the customer with whom a segment ends. The observation does
not tell in which segments the other units were sold.

The exact likelihood thus sums over all tables x of those sales by segment s and product i. The row
sums b_s and the column sums k_i are known. The saddle-point approximation of that sum is

    log Σ_x ≈ constant - Σ_s b_s log r_s - Σ_i k_i log c_i

where r and c scale the table x_si = r_s P_si c_i to those sums. Iterative proportional fitting
finds them. As in the EM algorithm, the gradient is what it would be if the table were observed,
with the fitted table in its place.

The *parameters* are one vector: each product's log v, and then each nest's λ. See
"The nested logit" in docs/methods/posterior.md.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from assortment_gym.model.compiled import Flags, Floats, Ints

_FITTING_ROUNDS = 16
"""The rounds of iterative proportional fitting. The table of the last round is used as it is."""
_TINY = 1e-100
"""Keeps divisions and logs defined where nothing is in stock, or nothing was sold."""


class Cycle(NamedTuple):
    """What the env shows of one cycle. Each array has an entry for each product."""

    stocked: Ints
    sales: Ints
    exposure: Ints
    """The customers who found the product in stock."""
    no_purchases: Ints
    """Those of them who bought nothing."""


class Segments(NamedTuple):
    """Some cycles, cut at their sell-outs. The axes are cycle, segment and product.

    A cycle with fewer segments than the others is padded with segments that have no customers.
    Customers who find the whole shelf empty are left out, since they have no choice.
    """

    in_stock: Flags
    """By cycle, segment and product."""
    is_last_sale: Flags
    """Likewise: whether the segment ended because this product sold out."""
    customers: Ints
    """By cycle and segment."""
    no_purchases: Ints
    """By cycle and segment."""
    sales: Ints
    """By cycle and product."""

    @classmethod
    def of(cls, cycles: Sequence[Cycle]) -> Segments:
        """Cut cycles into segments. A segment ends at each distinct value of `exposure`."""
        stocked, sales, exposure, no_purchases = np.array(cycles).transpose(1, 0, 2)
        distinct = [np.unique(row, return_index=True)[1] for row in exposure]
        most = max(map(len, distinct))
        # For each segment, a product whose exposure ends with it. The padding repeats the last.
        ending = np.array([row[np.minimum(np.arange(most), len(row) - 1)] for row in distinct])
        ends = np.take_along_axis(exposure, ending, axis=1)
        customers = np.diff(ends, prepend=0)
        in_stock = (exposure[:, None] >= ends[..., None]) & (customers > 0)[..., None]
        ends_here = in_stock & (exposure[:, None] == ends[..., None])
        return cls(
            in_stock,
            ends_here & (sales == stocked)[:, None],
            customers,
            np.diff(np.take_along_axis(no_purchases, ending, axis=1), prepend=0),
            sales,
        )


class NestedLikelihood:
    """The log likelihood of some segments and its derivatives, at one value of the parameters.

    Args:
        segments: The data.
        nests: Each product's nest, as a number from 0.
        parameters: Each product's log v, and then each nest's λ, which may be any real number.

    Attributes:
        value: The log likelihood, less a constant.
    """

    def __init__(self, segments: Segments, nests: Ints, parameters: Floats) -> None:
        attractions, dissimilarity = np.exp(parameters[: len(nests)]), parameters[len(nests) :]
        self._segments, self._nests, self._dissimilarity = segments, nests, dissimilarity
        self._membership = np.eye(len(dissimilarity))[nests]

        offered = segments.in_stock * attractions
        nest_totals, nest_offered = attractions @ self._membership, offered @ self._membership
        nest_offered = np.where(nest_offered > 0, nest_offered, nest_totals)
        self._log_coverage = np.log(nest_offered / nest_totals)
        """log(A / V) by cycle, segment and nest. It is 0 for a nest with nothing in stock."""
        self._coverage_slopes = (
            offered / nest_offered[..., nests] - attractions / nest_totals[nests]
        )
        """The derivative of a nest's log(A / V) in the log v of each of its products."""

        weights = offered * np.exp((dissimilarity - 1) * self._log_coverage)[..., nests]
        self._no_purchase = 1 / (1 + weights.sum(axis=2))
        self._probabilities = weights * self._no_purchase[..., None]
        self._sales_table, log_likelihood_of_other_sales = _fitted_table(
            segments, self._probabilities
        )
        self.value = float(
            log_likelihood_of_other_sales
            + np.log(self._probabilities[segments.is_last_sale]).sum()
            + (segments.no_purchases * np.log(self._no_purchase)).sum()
        )

    def gradient(self) -> Floats:
        """The derivative of `value` in each parameter."""
        expected = self._segments.customers[..., None] * self._probabilities
        return self._weighted_slopes(self._sales_table - expected).sum(axis=(0, 1))

    def information(self) -> Floats:
        """An approximation of Fisher's information, which tends to understate it.

        It has two parts. Whether a segment's customers buy is binomial. What the buyers choose is
        seen only as each product's sales in the cycle. Those are taken as Poisson counts given each
        segment's buyers, and a count with the mean μ adds ∇μ ∇μᵀ / μ.
        """
        products, customers = len(self._nests), self._segments.customers
        purchase = self._probabilities.sum(axis=2)
        shares = self._probabilities / (purchase[..., None] + _TINY)
        odds_slopes = self._weighted_slopes(shares)  # ∇ log Σ exp(u), the log odds of a purchase
        purchase_rows = odds_slopes * np.sqrt(customers * purchase * self._no_purchase)[..., None]

        expected = (customers[..., None] * self._probabilities).transpose(0, 2, 1)
        means, own = expected.sum(axis=2), np.arange(products)
        slopes = -expected @ odds_slopes  # ∇μ, by cycle, product and parameter
        same_nest = self._membership @ ((self._dissimilarity - 1) * self._membership).T
        slopes[..., :products] += same_nest * (expected @ self._coverage_slopes)
        slopes[..., products:] += self._membership * (expected @ self._log_coverage)
        slopes[:, own, own] += means
        sales_rows = slopes[means > 0] / np.sqrt(means[means > 0])[:, None]

        # The information is the sum of the outer products of these rows with themselves.
        rows = np.concatenate([sales_rows, purchase_rows[customers > 0]])
        return rows.T @ rows

    def _weighted_slopes(self, weights: Floats) -> Floats:
        """Σ_i weights_i ∇u_i for each cycle and segment, with the parameters on the last axis."""
        by_nest = weights @ self._membership
        through_nest = (by_nest * (self._dissimilarity - 1))[..., self._nests]
        in_log_v = weights + through_nest * self._coverage_slopes
        return np.concatenate([in_log_v, by_nest * self._log_coverage], axis=2)


def _fitted_table(segments: Segments, probabilities: Floats) -> tuple[Floats, float]:
    """Share each product's sales out among the segments, by iterative proportional fitting.

    Returns:
        The fitted sales by cycle, segment and product. And the log likelihood of the sales whose
        segment is unknown, which are all but those that caused a sell-out.
    """
    last_sales = segments.is_last_sale
    row_sums = segments.customers - segments.no_purchases - last_sales.sum(axis=2)
    column_sums = segments.sales - last_sales.sum(axis=1)
    columns = np.ones(column_sums.shape)
    for _ in range(_FITTING_ROUNDS):
        rows = row_sums / ((probabilities @ columns[..., None])[..., 0] + _TINY)
        columns = column_sums / ((rows[:, None] @ probabilities)[:, 0] + _TINY)
    table = rows[..., None] * probabilities * columns[:, None] + last_sales
    log_scales = (row_sums * np.log(rows + _TINY)).sum()
    log_scales += (column_sums * np.log(columns + _TINY)).sum()
    return table, -log_scales
