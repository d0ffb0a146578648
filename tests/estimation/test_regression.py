import numpy as np
import pytest
from scipy import optimize

from assortment_gym.estimation import regression
from assortment_gym.estimation.evidence import DRIFTS, Counts, FadingCounts
from assortment_gym.estimation.regression import regress


def sample(seed, products, spread, slopes):
    rng = np.random.default_rng(seed)
    x, no_purchases = rng.normal(size=(products, len(slopes))), rng.uniform(0, 400, products)
    logs = -2.5 + x @ slopes + spread * rng.normal(size=products)
    return rng.poisson(no_purchases * np.exp(logs)).astype(float), no_purchases, x, logs


def test_fit_is_the_mode_and_curvature_of_the_joint_posterior(monkeypatch):
    monkeypatch.setattr(regression, "_RESIDUAL_STDS", (0.4,))
    monkeypatch.setattr(regression, "_THETA_NORMS", (0.7,))
    monkeypatch.setattr(regression, "_TOLERANCE", 1e-9)
    sales, no_purchases, x, _ = sample(0, 8, 0.4, [0.5, -0.3])
    no_purchases[0] = sales[0] = 0
    to_logs = np.column_stack([np.ones(8), x, np.eye(8)])  # from a, θ and ε
    prior = np.array([1, *[2 / 0.7**2] * 2, *[0.4**-2] * 8])

    def loss(unknowns):
        logs = -2 + to_logs @ unknowns
        return no_purchases @ np.exp(logs) - sales @ logs + prior @ unknowns**2 / 2

    mode = -2 + to_logs @ optimize.minimize(loss, np.zeros(11)).x
    curvature = to_logs.T * no_purchases * np.exp(mode) @ to_logs + np.diag(prior)
    fit = regress(sales, no_purchases, x, level=-2)
    assert fit.mean == pytest.approx(mode, abs=1e-4)
    covariance = np.diag(fit.own_std**2) + fit.loadings @ fit.loadings.T
    assert covariance == pytest.approx(to_logs @ np.linalg.inv(curvature) @ to_logs.T, abs=1e-4)


@pytest.mark.parametrize(("spread", "slopes"), [(0.3, [0.8, -0.5]), (1.1, [0, 0]), (0.5, [])])
def test_spread_is_learned_and_intervals_cover_untried_products(spread, slopes):
    sales, no_purchases, x, logs = sample(1, 600, spread, slopes)
    sales[:300] = no_purchases[:300] = 0
    fit = regress(sales, no_purchases, x, level=-4)
    assert fit.residual_std == spread
    assert (abs(fit.mean - logs) < 1.96 * fit.std)[:300].mean() == pytest.approx(0.95, abs=0.04)


@pytest.mark.parametrize(("drift", "least", "most"), [(0, 0, 0.01), (0.06, 0.035, 0.1)])
def test_counts_fade_at_about_the_true_drift(drift, least, most):
    rng, counts, logs = np.random.default_rng(0), FadingCounts(20, DRIFTS), np.full(20, -2.0)
    for _ in range(200):
        logs += drift * rng.normal(size=20)
        time = rng.gamma(40)  # in which 40 customers buy nothing
        counts.add(Counts(rng.poisson(time * np.exp(logs)), np.full(20, 40.0)), np.full(20, 0.1), 1)
    assert least <= round(counts.drift_variance**0.5, 6) <= most
    errors = np.log(counts.sales / counts.no_purchases) - logs
    assert (np.log(np.divide(*counts.in_force)) - logs).std() < max(errors[0].std() / 2, 0.05)
