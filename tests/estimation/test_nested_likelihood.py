import itertools

import numpy as np
import pytest

from assortment_gym import Instance
from assortment_gym.estimation.nested_likelihood import Cycle, NestedLikelihood, Segments
from tests.playing import make

NESTS = np.array([0, 0, 1, 1, 0])
TRUTH = np.array([*np.log([0.9, 0.5, 0.7, 0.3, 0.4]), 0.3, 0.6])


def shop(parameters):
    model = {"kind": "nested", "nests": NESTS, "dissimilarity": parameters[5:]}
    return {"attractions": np.exp(parameters[:5]), "prices": 1, "choice_model": model}


def played(levels, customers, cycles):
    """Each cycle as the env shows it, and the choice of each of its customers (0 for none)."""
    arrivals = {"kind": "fixed", "count": customers}
    env = make(**shop(TRUTH), arrivals=arrivals, horizon=cycles, record_choices=True)
    (before, _), shown, choices = env.reset(seed=0), [], []
    for plan in itertools.islice(itertools.cycle(levels), cycles):
        after, *_, info = env.step(np.array(plan))
        no_purchases = after["total_no_purchases"] - before["total_no_purchases"]
        shown.append(Cycle(after["stocked"], after["sales"], after["exposure"], no_purchases))
        choices.append(tuple(info["choices"].tolist()))
        before = after
    return shown, choices


def shelves_met(stocked, choices):
    """Whether each customer finds each product in stock."""
    bought = np.array(choices)[:, None] == np.arange(1, len(stocked) + 1)
    return stocked - bought.cumsum(axis=0) + bought > 0


def exact_log_likelihoods(cycle, choices, instances):
    """Add up every order of the customers' choices that the env would have shown in this way."""
    likelihoods = np.zeros(len(instances))
    for order in set(itertools.permutations(choices)):
        shelves = shelves_met(cycle.stocked, order)
        no_purchases = shelves[np.array(order) == 0].sum(axis=0)
        if (shelves.sum(axis=0) != cycle.exposure).any() or (
            no_purchases != cycle.no_purchases
        ).any():
            continue
        for index, instance in enumerate(instances):
            shares = [instance.choice_probabilities(shelf) for shelf in shelves]
            chances = [
                [1 - each.sum(), *each][choice] for each, choice in zip(shares, order, strict=True)
            ]
            likelihoods[index] += np.prod(chances)
    return np.log(likelihoods)


def exact_and_approximate_log_ratio(levels, first, second):
    shown, choices = played(levels, customers=6, cycles=12)
    arrivals = {"kind": "fixed", "count": 6}
    instances = [Instance(**shop(each), arrivals=arrivals) for each in (first, second)]
    exact = sum(map(exact_log_likelihoods, shown, choices, itertools.repeat(instances)))
    values = [NestedLikelihood(Segments.of(shown), NESTS, each).value for each in (first, second)]
    return exact[0] - exact[1], values[0] - values[1]


def test_segments_hold_the_shelf_that_each_customer_met():
    shown, choices = played([[2, 1, 3, 0, 1], [1, 0, 0, 0, 0], [9, 9, 9, 9, 9]], 9, cycles=30)
    segments = Segments.of(shown)
    for index, (cycle, chosen) in enumerate(zip(shown, choices, strict=True)):
        shelves = shelves_met(cycle.stocked, chosen)
        has_choice = shelves.any(axis=1)
        in_stock = segments.in_stock[index]
        assert (in_stock.repeat(segments.customers[index], axis=0) == shelves[has_choice]).all()
        of_no_purchases = shelves[has_choice & (np.array(chosen) == 0)]
        assert np.array_equal(
            in_stock.repeat(segments.no_purchases[index], axis=0), of_no_purchases
        )


def test_likelihood_is_exact_where_every_sale_is_a_sell_out():
    other = np.array([*np.log([0.4, 0.8, 0.2, 0.5, 1.0]), 0.9, 0.2])
    levels = [[1, 1, 1, 1, 0], [1, 0, 0, 1, 1]]
    exact, approximate = exact_and_approximate_log_ratio(levels, TRUTH, other)
    assert approximate == pytest.approx(exact, abs=1e-9)


def test_likelihood_is_near_the_sum_over_all_orders_of_the_choices():
    other = np.array([*TRUTH[:5], 1, 1])
    levels = [[1, 3, 1, 2, 0], [1, 0, 2, 3, 3]]
    exact, approximate = exact_and_approximate_log_ratio(levels, TRUTH, other)
    assert approximate == pytest.approx(exact, rel=0.1)


@pytest.fixture(scope="module")
def busy_cycles():
    return Segments.of(played([[8, 9, 7, 5, 0], [9, 0, 14, 2, 6]], customers=40, cycles=600)[0])


def test_gradient_is_the_slope_of_the_value(busy_cycles):
    at = TRUTH + np.linspace(-0.3, 0.3, 7)
    slopes = [
        NestedLikelihood(busy_cycles, NESTS, at + step).value
        - NestedLikelihood(busy_cycles, NESTS, at - step).value
        for step in 1e-5 * np.eye(7)
    ]
    gradient = NestedLikelihood(busy_cycles, NESTS, at).gradient()
    assert gradient == pytest.approx(np.array(slopes) / 2e-5, rel=0.02)


def test_information_is_at_most_the_curvature_and_near_it_in_most_directions(busy_cycles):
    changes = [
        NestedLikelihood(busy_cycles, NESTS, TRUTH - step).gradient()
        - NestedLikelihood(busy_cycles, NESTS, TRUTH + step).gradient()
        for step in 1e-5 * np.eye(7)
    ]
    information = NestedLikelihood(busy_cycles, NESTS, TRUTH).information()
    ratios = np.linalg.eigvals(np.linalg.solve(information, np.array(changes) / 2e-5))
    smallest, *_, second_largest, largest = np.sort(ratios.real)
    assert 0.95 < smallest < 1.05
    assert second_largest < 1.25
    assert largest < 2  # beyond which the steps of Fisher scoring would grow
