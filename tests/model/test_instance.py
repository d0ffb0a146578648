import copy
import dataclasses
import json
import pickle

import numpy as np
import pytest

from assortment_gym import Instance

GOOD = {"attractions": [0.5, 0.2], "prices": [3, 4], "arrivals": {"kind": "poisson", "mean": 5}}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"attractions": [-0.1, 1]}, r"attractions\[0\]"),
        ({"attractions": [1, np.nan]}, r"attractions\[1\]"),
        ({"attractions": [1, 10**400]}, r"attractions\[1\]"),
        ({"attractions": ["1", "2"]}, "attractions"),
        ({"attractions": [[1, 2], [3, 4]]}, "attractions"),
        ({"attractions": {"a": 1, "b": 2}}, "attractions"),
        ({"attractions": [], "prices": 1}, "attractions is empty"),
        ({"attractions": np.ones(10_001), "prices": 1}, "limit of 10,000 products"),
        ({"prices": [1, 2, 3]}, "prices has 3 entries but attractions has 2"),
        ({"prices": -1}, "prices"),
        ({"prices": [np.inf, 1]}, "prices"),
        ({"costs": 3.5}, r"costs\[0\] is 3.5, above prices"),
        ({"costs": 1, "salvage": [0, 2]}, r"salvage\[1\]"),
        ({"capacity": 2.5}, "capacity"),
        ({"capacity": True}, "capacity"),
        ({"product_capacity": [1, -1]}, r"product_capacity\[1\]"),
        ({"max_assortment": -1}, "max_assortment"),
        ({"max_attraction": 0.3}, "max_attraction"),
        ({"names": ["a", "a"]}, "names"),
        ({"names": "ab"}, "names"),
        ({"arrivals": 5}, "arrivals"),
        ({"arrivals": {"kind": "poison", "mean": 5}}, "did you mean 'poisson'"),
        ({"arrivals": {"kind": "poisson", "count": 5}}, "arrivals.*mean"),
        ({"arrivals": {"kind": "fixed", "count": 1.5}}, "arrivals count"),
        ({"arrivals": {"kind": "fixed", "count": 1_000_001}}, "limit of 1,000,000"),
        ({"arrivals": {"kind": "poisson", "mean": 1e12}}, "limit of 1,000,000"),
        ({"arrivals": {"kind": "negative_binomial", "r": 1, "p": 1e-9}}, "limit of 1,000,000"),
        ({"arrivals": {"kind": "negative_binomial", "r": 1, "p": 1.5}}, "arrivals p"),
    ],
)
def test_bad_argument_is_named(change, message):
    with pytest.raises((ValueError, TypeError), match=message):
        Instance(**GOOD | change)


def test_scalar_stands_for_all_products_and_whole_floats_are_whole():
    instance = Instance(**GOOD, costs=1, capacity=4.0, product_capacity=np.float64(3))
    assert instance.margin.tolist() == [2, 3]
    assert (instance.capacity, instance.product_capacity) == (4, (3, 3))


@pytest.mark.parametrize(("largest", "bound"), [(0.2, 1), (1, 1), (2.3, 3)])
def test_max_attraction_defaults_to_the_largest_rounded_up(largest, bound):
    assert Instance(**GOOD | {"attractions": [0.1, largest]}).max_attraction == bound


@pytest.mark.parametrize(
    "clone",
    [
        lambda instance: instance,
        copy.deepcopy,
        dataclasses.replace,
        lambda instance: pickle.loads(pickle.dumps(instance)),
        lambda instance: Instance(**json.loads(json.dumps(instance.to_dict()))),
    ],
)
def test_instance_and_its_copies_are_equal_and_immutable(clone):
    given = np.array([0.5, 0.2])
    instance = Instance(**GOOD | {"attractions": given}, product_capacity=[None, 2])
    given[0] = 9
    twin = clone(instance)
    assert twin == instance != Instance(**GOOD)
    assert twin.attractions[0] == 0.5
    with pytest.raises(ValueError, match="read-only"):
        twin.attractions[0] = 1
    with pytest.raises(AttributeError):
        twin.capacity = 1
