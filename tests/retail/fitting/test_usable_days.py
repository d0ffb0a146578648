import numpy as np
import pytest

from assortment_gym.data import DataError
from assortment_gym.estimation import fit_sales
from tests.trading import sales_of


def test_counts_of_buyers_are_not_taken_for_door_counts():
    with pytest.warns(UserWarning, match="counts are not used"):
        fit = fit_sales(sales_of([[3, 2], [4, 4], [1, 5]], customers=[5, 6, 6]))
    assert (fit.customers, fit.buying_share.low) == (None, 0)


def test_one_impossible_door_count_is_named_and_the_rest_are_used():
    with pytest.warns(UserWarning, match="2025-01-06"):
        fit = fit_sales(sales_of([[4]] * 30, customers=[1, *range(10, 39)]))
    assert fit.customers == sum(range(10, 39))


def test_sales_that_keep_stopping_at_one_number_are_taken_as_sold_out():
    demand = np.random.default_rng(0).poisson([20, 10], (120, 2))
    with pytest.warns(UserWarning, match="sales of 'p0' stop at the same number"):
        fit = fit_sales(sales_of(np.minimum(demand, [19, 99])))
    assert [each.demand for each in fit.products.values()] == pytest.approx([20, 10], rel=0.08)
    assert (fit.buying_share.low, fit.buying_share.high) == (0, 1)


@pytest.mark.filterwarnings("error")
def test_sales_that_merely_repeat_are_not_taken_as_sold_out():
    sold = [[10, 10 + day % 3, 10 + 2 * (day % 7 > 4)] for day in range(84)]
    assert fit_sales(sales_of(sold)).lost_sales is None


@pytest.mark.parametrize(
    ("sold", "cause"), [([[0], [0]], "nothing was sold"), ([[100_001]], "limit of 100,000")]
)
def test_sales_that_cannot_be_fitted_are_refused(sold, cause):
    with pytest.raises(DataError, match=cause):
        fit_sales(sales_of(sold))
