"""What a product's features say of its sales, learned from all the products of an episode."""

import numpy as np

from assortment_gym.model.compiled import Flags, Floats

_LEAST_DISPERSION, _DISPERSION_WEIGHT = 0.05, 4.0


class FeaturePrior:
    """A batch of running negative binomial regressions, each given one Newton step a cycle.

    A product's rate is gamma with mean exp(a + x·θ) and squared relative deviation c, the
    dispersion. The agents' regression is free to improve; saved models fix this one's numbers.
    """

    def __init__(self, rows: int, features: int, usual_rate: float) -> None:
        self._start = np.append(np.log(usual_rate), np.zeros(features))
        self._weights = np.tile(self._start, (rows, 1))
        self._dispersion = np.ones(rows)
        # What no longer changes: the prior, and the evidence of retired products. It is the normal
        # equations with their right side as a last column, and the two sums whose ratio is c.
        precision = np.append(0.25, np.full(features, features))
        self._first_equations = np.column_stack([np.diag(precision), precision * self._start])
        self._equations = np.tile(self._first_equations, (rows, 1, 1))
        self._moments = np.full((rows, 2), _DISPERSION_WEIGHT)

    def restart(self, rows: Flags) -> None:
        """Forget all about these rows."""
        self._weights[rows], self._dispersion[rows] = self._start, 1
        self._equations[rows], self._moments[rows] = self._first_equations, _DISPERSION_WEIGHT

    def counts(self, design: Floats) -> Floats:
        """Each product's prior as sales and exposure. `design` is a 1 and then its features."""
        sales = np.repeat(1 / self._dispersion[:, None], design.shape[1], axis=1)
        return np.array([sales, sales * np.exp(-self._log_rates(design))])

    def retire(self, design: Floats, sales: Floats, exposure: Floats) -> None:
        """Keep the evidence of products that leave; the others' counts are given as 0."""
        self._equations, self._moments = self._with(design, sales, exposure)

    def improve(self, design: Floats, sales: Floats, exposure: Floats, rows: Flags) -> None:
        """Move these rows' fits towards the counts, by no more than 1 in any log rate."""
        equations, moments = self._with(design, sales, exposure)
        step = np.linalg.solve(equations[..., :-1], equations[..., -1:])[..., 0] - self._weights
        step /= np.abs(design @ step[..., None]).max(1).clip(min=1)
        self._weights[rows] += step[rows]
        self._dispersion[rows] = (moments[rows, 0] / moments[rows, 1]).clip(_LEAST_DISPERSION, 1)

    def _log_rates(self, design: Floats) -> Floats:
        return (design @ self._weights[..., None])[..., 0].clip(-40, 40)

    def _with(self, design: Floats, sales: Floats, exposure: Floats) -> tuple[Floats, Floats]:
        """The equations and the moments with these counts added."""
        logs, dispersion = self._log_rates(design), self._dispersion[:, None]
        due = exposure * np.exp(logs)
        shrink = 1 / (1 + dispersion * due)
        slope, curvature = (sales - due) * shrink, due * (1 + dispersion * sales) * shrink**2
        right = np.dstack([design * curvature[..., None], curvature * logs + slope])
        moments = np.stack([slope**2 - sales * shrink**2, (due * shrink) ** 2], axis=1).sum(-1)
        return self._equations + design.mT @ right, self._moments + moments
