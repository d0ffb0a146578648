import numpy as np
import pytest
from scipy import stats

from assortment_gym.estimation.censored_likelihood import UNCOUNTED, Days, Traffic, weigh
from assortment_gym.model.arrivals import Fixed, NegativeBinomial, Poisson
from tests.obvious import arrival_law

ATTRACTIONS = np.array([0.9, 0.35, 0.6, 0.2])
SHELVES = [
    ([4, 3, 5, 0], [2, 1, 3, 0]),
    ([4, 3, 5, 2], [4, 1, 3, 2]),
    ([3, 2, 2, 1], [3, 2, 2, 1]),
]


def evidence(attractions, law, stocked, sold):
    sold = np.atleast_2d(sold)
    stocked = np.broadcast_to(stocked, sold.shape)
    is_fixed = isinstance(law, Fixed)
    customers = np.full(len(sold), law.count if is_fixed else UNCOUNTED)
    days = Days(sold, stocked > 0, (sold == stocked) & (sold > 0), customers)
    return weigh(days, attractions, None if is_fixed else Traffic.of(law, len(sold)))


def law_of_sales(attractions, law, stocked):
    """Carry the law of the units sold forward, one customer at a time."""
    customers = arrival_law(law.to_dict())
    shape, axes = tuple(np.add(stocked, 1)), (-1, *[1] * len(stocked))
    offered = (np.indices(shape) < np.reshape(stocked, axes)) * attractions.reshape(axes)
    buys = offered / (1 + offered.sum(axis=0))
    sold, total = np.zeros((2, *shape))
    sold.flat[0] = 1
    for chance in customers.pmf(np.arange(customers.isf(1e-15) + 1)):
        total += chance * sold
        sold = sold + sum(np.roll(flow, 1, axis=i) - flow for i, flow in enumerate(buys * sold))
    return total


@pytest.mark.parametrize(
    ("law", "chances"),
    [
        (Poisson(12), [0.011773848591, 0.00771488989692, 0.27569304595]),
        (Fixed(14), [0.00473026375047, 0.015691092304, 0.42879333157]),
        (NegativeBinomial(4, 0.25), [0.00848694638428, 0.00548834639835, 0.300578736183]),
    ],
)
def test_chances_are_the_reference_values(law, chances):
    found = evidence(ATTRACTIONS, law, *zip(*SHELVES, strict=True))
    assert np.exp(found.log_chance) == pytest.approx(chances, rel=1e-9)


@pytest.mark.parametrize("seed", range(18))
def test_chance_of_every_outcome_is_that_of_a_recursion_over_customers(seed):
    rng = np.random.default_rng(seed)
    attractions = rng.dirichlet([2, 2, 2]) * 10 ** rng.uniform(-1.5, 1.5)
    stocked = rng.integers(0, 9, 3) + np.array([1, 0, 0])
    mean = rng.uniform(2, 14) * (1 + 1 / attractions.sum())
    r = 10 ** rng.uniform(-0.2, 1.5)
    law = [Poisson(mean), Fixed(int(mean)), NegativeBinomial(r, r / (r + mean))][seed % 3]
    truth = law_of_sales(attractions, law, stocked)
    possible = np.argwhere(truth > 1e-7)
    found = np.exp(evidence(attractions, law, stocked, possible).log_chance)
    assert found == pytest.approx(truth[tuple(possible.T)], rel=1e-6)


@pytest.mark.parametrize("mean", [300, 200_000])
@pytest.mark.parametrize("scale", [0.01, 20])
def test_day_without_a_sell_out_is_a_thinned_total_split_by_a_multinomial(mean, scale):
    attractions = ATTRACTIONS * scale
    buyers = mean * attractions.sum() / (1 + attractions.sum())
    mix = attractions / attractions.sum()
    sold = np.rint(1.3 * buyers * mix).astype(int)
    found = evidence(attractions, NegativeBinomial(6, 6 / (6 + mean)), sold + 1, sold)
    total = stats.nbinom.logpmf(sold.sum(), 6, 6 / (6 + buyers))
    assert found.log_chance[0] == pytest.approx(
        total + stats.multinomial.logpmf(sold, sold.sum(), mix), abs=1e-6
    )


@pytest.mark.parametrize("spread", [1e-6, 0.3])
def test_slopes_are_those_of_finite_differences(spread):
    stocked, sold = map(np.array, zip(*SHELVES, strict=True))
    days = Days(sold, stocked > 0, (sold == stocked) & (sold > 0), np.array([UNCOUNTED, 15, -1]))

    def at(step):
        traffic = Traffic(np.full(3, 12 * np.exp(step[4])), spread + step[5])
        return weigh(days, ATTRACTIONS * np.exp(step[:4]), traffic)

    here = at(np.zeros(6))
    slopes = np.column_stack([here.by_attraction, here.by_mean, here.by_spread])
    differences = [(at(step).log_chance - at(-step).log_chance) / 2e-6 for step in np.eye(6) * 1e-6]
    assert slopes == pytest.approx(np.transpose(differences), abs=1e-5)


def test_ticks_turned_away_account_for_the_sales_that_a_full_shelf_would_add():
    stocked, law = [3, 2, 2, 1], Poisson(12)
    truth = law_of_sales(ATTRACTIONS, law, stocked)
    outcomes = np.argwhere(truth > 0)
    turned_away = truth.ravel() @ evidence(ATTRACTIONS, law, stocked, outcomes).turned_away
    choice = ATTRACTIONS / (1 + ATTRACTIONS.sum())
    lost = 12 * choice - truth.ravel() @ outcomes
    assert turned_away - turned_away.sum() * choice == pytest.approx(lost, abs=1e-8)
