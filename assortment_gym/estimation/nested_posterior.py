"""The posterior of a nested logit: the attractions, and a dissimilarity λ for each nest.

The prior is hierarchical, so that products share evidence with each other, and so do nests. For a
product i with the features x_i, and a nest n,

    log v_i = a + x_i·θ + ε_i,        λ_n = b + δ_n

Here a and b are common levels, θ has the features' coefficients, and ε_i and δ_n are a product's
and a nest's own deviations. These five *effects* are normal, and each has a variance that is
learned. The posterior is Laplace's approximation: a normal law at the mode, which Fisher scoring
finds on `nested_likelihood`. See "The nested logit" in docs/methods/posterior.md.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from assortment_gym.estimation.nested_likelihood import Cycle, NestedLikelihood, Segments
from assortment_gym.estimation.posterior import prior_level, standardisation
from assortment_gym.model.briefing import Briefing, Observation
from assortment_gym.model.compiled import Floats, Ints

_PRIOR_DISSIMILARITY = 0.55
"""The prior mean of b."""
_LEAST_DISSIMILARITY = 0.02
"""No draw of λ is below this."""
_PRIOR_STDS = {"a": 1.0, "x·θ": 0.5, "ε": 0.8, "b": 0.35, "δ": 0.12}
"""The standard deviations of the effects, before any evidence."""
_PRIOR_WEIGHT = 3
"""When an effect's variance is learned, its entry in `_PRIOR_STDS` weighs as much as this many
exactly observed values of the effect."""
_MOST_STEPS = 10
"""Fisher scoring stops after this many steps. The next fit goes on from the last iterate."""
_TOLERANCE = 0.5
"""It stops sooner after a step that is shorter than this many posterior standard deviations."""
_LONGEST_STEP = 1.0
"""The most that a parameter may move in one step."""
_MOST_HALVINGS = 4
"""A step that lowers the posterior density is halved this often, and then the fit gives it up."""
_BATCH_SIZE = 200_000
"""Cycles are evaluated in batches whose largest arrays have about this many entries."""


class NestedBelief(NamedTuple):
    """One value of a nested logit's parameters."""

    attractions: Floats
    choice_model: dict[str, Any]
    """The nests and a dissimilarity for each, as `Instance` takes them."""


class NestedPosterior:
    """One episode's belief about a nested logit: a joint normal law of each log v and each λ.

    Call `update` once in each cycle. The posterior is fitted when it is read, on all cycles so far.
    It needs `feedback="choices"`, and attractions that do not change.

    Args:
        briefing: The env's briefing, which must have `nests`.
    """

    def __init__(self, briefing: Briefing) -> None:
        self._briefing = briefing
        self._nests = np.array(briefing.nests)
        self._history = _History()
        self._prior: _Prior
        self._mode: Floats
        self._precision: Floats
        self._fitted_cycles = -1

    def update(self, observation: Observation) -> None:
        """Take in a cycle's observation. A cycle counts only if the one before it was given too."""
        if self._history.last_cycle is None:
            features = observation.get("features", np.zeros(0)).reshape(len(self._nests), -1)
            self._prior = _Prior(prior_level(self._briefing), features, self._nests)
            self._mode = self._prior.mean
        self._history.add(observation)

    @property
    def own_log_variance(self) -> Floats:
        """The variance of each log attraction that would remain if all else were known."""
        self._fit()
        return 1 / self._precision.diagonal()[: len(self._nests)]

    def sample(self, rng: np.random.Generator, width: float = 1) -> NestedBelief:
        """Draw from the posterior, with its spread multiplied by `width`. At 0 that is the mode.

        A λ that falls outside its range is moved to the nearest end. The attractions move with it
        as their covariance says, so that the draw still fits the sales.
        """
        self._fit()
        products, covariance = len(self._nests), np.linalg.inv(self._precision)
        noise = np.linalg.cholesky(covariance) @ rng.normal(size=len(self._mode))
        log_v, drawn = np.split(self._mode + width * noise, [products])
        dissimilarity = drawn.clip(_LEAST_DISSIMILARITY, 1)
        moved = np.linalg.solve(covariance[products:, products:], dissimilarity - drawn)
        log_v += covariance[:products, products:] @ moved
        model = {"kind": "nested", "nests": self._briefing.nests, "dissimilarity": dissimilarity}
        return NestedBelief(np.exp(log_v), model)

    def _fit(self) -> None:
        """Climb from the last mode to the new one, and then update the prior's variances."""
        if self._history.last_cycle is None:
            raise RuntimeError("call update(observation) before you read the posterior")
        if self._fitted_cycles == len(self._history.cycles):
            return
        self._fitted_cycles = len(self._history.cycles)
        for _ in range(_MOST_STEPS):
            density, gradient, self._precision = self._quadratic_expansion(self._mode)
            step = np.linalg.solve(self._precision, gradient).astype(np.float64)
            step /= max(np.abs(step).max() / _LONGEST_STEP, 1)
            if step @ self._precision @ step < _TOLERANCE**2:
                self._mode = self._mode + step
                break
            uphill = self._backtrack(density, step)
            if uphill is None:
                break
            self._mode = uphill
        self._prior.learn_variances(self._mode, self._precision)

    def _quadratic_expansion(self, parameters: Floats) -> tuple[float, Floats, Floats]:
        """The posterior's log density at these parameters, its gradient and its curvature."""
        density, gradient = self._prior.log_density(parameters), self._prior.gradient(parameters)
        precision = self._prior.precision.copy()
        for likelihood in self._likelihoods(parameters):
            density += likelihood.value
            gradient += likelihood.gradient()
            precision += likelihood.information()
        return density, gradient, precision

    def _backtrack(self, density: float, step: Floats) -> Floats | None:
        """Halve a step from the mode until the log density at its end is above `density`.

        Returns the parameters at that end, or None if `_MOST_HALVINGS` do not suffice.
        """
        for halvings in range(_MOST_HALVINGS + 1):
            end = self._mode + step / 2**halvings
            log_likelihood = sum(likelihood.value for likelihood in self._likelihoods(end))
            if self._prior.log_density(end) + log_likelihood > density:
                return end
        return None

    def _likelihoods(self, parameters: Floats) -> Iterator[NestedLikelihood]:
        """The likelihood of each batch of cycles."""
        cycles, length = self._history.cycles, max(_BATCH_SIZE // len(self._nests) ** 2, 1)
        for start in range(0, len(cycles), length):
            segments = Segments.of(cycles[start : start + length])
            yield NestedLikelihood(segments, self._nests, parameters)


class _History:
    """The cycles in which some customer found a product in stock."""

    def __init__(self) -> None:
        self.cycles: list[Cycle] = []
        self.last_cycle: int | None = None
        self._total_no_purchases: Ints

    def add(self, observation: Observation) -> None:
        cycle, totals = observation["cycle"].item(), observation["total_no_purchases"]
        # The env shows running totals, so one cycle's no-purchases need the observation before it.
        if self.last_cycle == cycle - 1 and observation["exposure"].any():
            self.cycles.append(
                Cycle(
                    stocked=observation["stocked"].copy(),
                    sales=observation["sales"].copy(),
                    exposure=observation["exposure"].copy(),
                    no_purchases=totals - self._total_no_purchases,
                )
            )
        self.last_cycle, self._total_no_purchases = cycle, totals.copy()


class _Prior:
    """A normal prior of the parameters, whose covariance is a sum of variance components.

    An effect with the variance σ² and the design matrix Z adds σ² Z Zᵀ to the covariance.
    """

    def __init__(self, level: float, features: Floats, nests: Ints) -> None:
        products, nest_count = len(nests), nests.max() + 1
        means, stds = standardisation(features)
        scaled = (features - means) / stds / np.sqrt(max(features.shape[1], 1))
        of_log_v = {"a": np.ones((products, 1)), "x·θ": scaled, "ε": np.eye(products)}
        of_dissimilarity = {"b": np.ones((nest_count, 1)), "δ": np.eye(nest_count)}
        self._patterns = {
            **{name: np.pad(z @ z.T, (0, nest_count)) for name, z in of_log_v.items()},
            **{name: np.pad(z @ z.T, (products, 0)) for name, z in of_dissimilarity.items()},
        }
        """Each effect's Z Zᵀ."""
        self._variances = {effect: std**2 for effect, std in _PRIOR_STDS.items()}
        self.mean = np.repeat([level, _PRIOR_DISSIMILARITY], [products, nest_count])
        self.precision = self._inverse_covariance()

    def log_density(self, parameters: Floats) -> float:
        """The log density, less a constant."""
        return float((parameters - self.mean) @ self.gradient(parameters)) / 2

    def gradient(self, parameters: Floats) -> Floats:
        """The gradient of the log density."""
        return self.precision @ (self.mean - parameters)

    def learn_variances(self, mode: Floats, posterior_precision: Floats) -> None:
        """Take one step of MacKay's fixed-point iteration towards the most likely variances.

        An effect's variance becomes the sum of squares of its fitted values, divided by the
        effective number of its values that the data have measured.
        """
        gradient, covariance = self.gradient(mode), np.linalg.inv(posterior_precision)
        explained = self.precision - self.precision @ covariance @ self.precision
        for effect, pattern in self._patterns.items():
            variance = self._variances[effect]
            squares = variance**2 * gradient @ pattern @ gradient
            measured = variance * (pattern * explained).sum()
            squares += _PRIOR_WEIGHT * _PRIOR_STDS[effect] ** 2
            self._variances[effect] = squares / (measured + _PRIOR_WEIGHT)
        self.precision = self._inverse_covariance()

    def _inverse_covariance(self) -> Floats:
        components = [self._variances[effect] * each for effect, each in self._patterns.items()]
        return np.linalg.inv(np.sum(components, axis=0))
