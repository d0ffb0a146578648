import math
from collections import Counter

import numpy as np
import pytest
from scipy.optimize import minimize

from assortment_gym.estimation import fit_log
from assortment_gym.estimation.likelihood import (
    AssortmentCounts,
    MaximumLikelihood,
    confidence_radius,
)
from assortment_gym.estimation.running_likelihood import GradientEstimator
from tests import obvious
from tests.playing import make, play


def simulate(scenario, cycles, seed=0, **arguments):
    env = make(scenario, record_choices=True, **arguments)
    history = play("random", env, cycles, seed)
    recount = obvious.Recount(env.unwrapped.instance.products)
    for _, observation, _, info in history:
        recount.add(observation["stocked"], info["choices"])
    return env.unwrapped.instance, history, recount.customers


def raw_loss(theta, customers):
    """The negated log-likelihood and its gradient, customer by customer."""
    offered, choices = map(np.array, zip(*customers, strict=True))
    weights = offered * np.exp(theta)
    total = 1 + weights.sum(axis=1)
    sales = np.bincount(choices, minlength=len(theta) + 1)[1:]
    return np.log(total).sum() - sales @ theta, (weights / total[:, None]).sum(axis=0) - sales


@pytest.mark.parametrize(("scenario", "limits"), [("small-2", {}), ("sushi-20", {"capacity": 60})])
def test_estimate_is_where_the_raw_gradient_vanishes_and_scipy_ends(scenario, limits):
    shop, history, customers = simulate(scenario, 50, **limits)
    likelihood = MaximumLikelihood(shop.products)
    for _, observation, _, _ in history:
        likelihood.add_cycle(observation["sales"], observation["exposure"])
        assert np.isfinite(np.log(likelihood.estimate())).all()
    theta = np.log(likelihood.estimate())
    assert abs(raw_loss(theta, customers)[1]).max() < 1e-6
    theirs = minimize(raw_loss, 0 * theta, args=(customers,), jac=True, options={"gtol": 1e-8})
    np.testing.assert_allclose(theta, theirs.x, atol=1e-5)
    assert likelihood.exposure.tolist() == np.sum([each[0] for each in customers], axis=0).tolist()


def test_each_distinct_assortment_is_counted_once():
    _, history, customers = simulate("sushi-20", 30, capacity=40)
    counts = AssortmentCounts()
    for _, observation, _, _ in history:
        counts.add_cycle(observation["exposure"])
    sets = [frozenset()]
    for parent, product, _, _ in counts.nodes[1:]:
        sets.append(sets[parent] | {product})
    assert len(set(sets)) == len(sets)
    truth = Counter(frozenset(np.flatnonzero(offered)) for offered, _ in customers if offered.any())
    assert Counter(dict(zip(sets, counts.nodes[:, 2], strict=True))) == truth


def test_estimate_stays_finite_for_products_never_or_always_chosen():
    likelihood = MaximumLikelihood(4)
    for sales, exposure in ([0, 0, 3, 0], [9, 0, 9, 0]), ([0, 7, 0, 0], [0, 7, 0, 0]):
        likelihood.add_cycle(np.array(sales), np.array(exposure))
    never, always, usual, unseen = likelihood.estimate()
    assert 0 < never < 1e-6
    assert 1e6 < always < math.inf
    assert (usual, unseen) == pytest.approx((0.5, 1))
    bounds = likelihood.bounds(0.6, max_attraction=2)
    assert bounds.upper.tolist() == pytest.approx([2, 2, 0.5 * math.exp(0.2), 2])
    assert bounds.slack[2] == pytest.approx(math.exp(0.4) - 1)


def test_radius_is_the_papers_alpha():
    assert confidence_radius(5, 99, 600, 0.1) == pytest.approx(
        5 * math.sqrt(2.5 * math.log(241) + math.log(100))
    )


def test_sgd_follows_the_papers_update_after_its_warm_up():
    _, history, customers = simulate("small-1", 300)
    estimator, theta = GradientEstimator(5, kappa=0.2, warm_up=5), None
    for _, observation, _, info in history:
        estimator.add_cycle(observation, info["choices"])
        if theta is None and observation["total_sales"].min() >= 5:
            theta, served = np.log(estimator.estimate()), observation["total_customers"][0]
    updates = np.sum([offered for offered, _ in customers[:served]], axis=0)
    for customer in customers[served:]:
        theta -= 2 / (0.2 * updates) * raw_loss(theta, [customer])[1]
        updates += customer[0]
    np.testing.assert_allclose(estimator.estimate(), np.exp(theta))


def write_log(path, rows):
    path.write_text("offered,choice\n" + "".join(f"{row}\n" * times for row, times in rows.items()))
    return path


def test_fit_of_one_product_has_the_textbook_interval(tmp_path):
    fit = fit_log(write_log(tmp_path / "log.csv", {"a,a": 30, "a,": 60}))
    spread = math.exp(1.959964 * math.sqrt(1 / 30 + 1 / 60))
    assert list(vars(fit.products["a"]).values()) == pytest.approx(
        [0.5, 0.5 / spread, 0.5 * spread]
    )
    assert fit.log_likelihood == pytest.approx(30 * math.log(1 / 3) + 60 * math.log(2 / 3))


def test_fit_intervals_cover_the_truth_95_times_in_100(tmp_path):
    covered = []
    for seed in range(60):
        shop, _, customers = simulate("small-1", 100, seed)
        rows = Counter(
            "|".join(map(str, np.flatnonzero(offered) + 1)) + f",{choice or ''}"
            for offered, choice in customers
        )
        products = fit_log(write_log(tmp_path / "log.csv", rows)).products
        covered += [
            products[str(i + 1)].low <= v <= products[str(i + 1)].high
            for i, v in enumerate(shop.attractions)
        ]
    assert 0.91 <= np.mean(covered) <= 0.985


def test_never_and_always_chosen_get_a_warning_and_one_sided_bounds(tmp_path):
    rows = {"a|never,a": 10, "a|never,": 10, "a|always,always": 8}
    with pytest.warns(UserWarning, match="was (never|always) chosen") as caught:
        products = fit_log(write_log(tmp_path / "log.csv", rows)).products
    assert len(caught) == 2
    never, always = products["never"], products["always"]
    assert products["a"].attraction == pytest.approx(1)
    assert (never.attraction, never.low, always.high) == (0, 0, None)
    assert (2 / (2 + never.high)) ** 20 == pytest.approx(0.05)
    assert (always.low / (2 + always.low)) ** 8 == pytest.approx(0.05)


def test_products_that_only_lose_to_each_other_have_no_upper_bound(tmp_path):
    rows = {"a|b,a": 5, "a|b,b": 3, "a|c,a": 2, "c,": 4, "c,c": 1}
    with pytest.warns(UserWarning, match="always chosen"):
        products = fit_log(write_log(tmp_path / "log.csv", rows)).products
    assert products["a"].high is products["b"].high is None
    assert products["c"].attraction == pytest.approx(0.25)


def test_log_without_a_no_purchase_is_refused(tmp_path):
    with pytest.raises(ValueError, match=r"log\.csv.*no customer left without buying"):
        fit_log(write_log(tmp_path / "log.csv", {"a|b,a": 5, "a|b,b": 3}))
