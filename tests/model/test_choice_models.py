import itertools
import json
import pickle
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from assortment_gym import Instance
from tests.choice import KINDS, KNOWN, as_logit, decoy_effect, probabilities_by_hand, random_shop

shop = partial(Instance, [0.5, 1.0, 2.0], 3, arrivals={"kind": "poisson", "mean": 5})
NESTED = {"kind": "nested", "nests": [0, 0, 1], "dissimilarity": 0.3}
MIXED = {"kind": "mixed", "shares": [0.5, 0.5], "multipliers": np.ones((2, 3))}


def shelves(products):
    return itertools.product([False, True], repeat=products)


def test_repr_of_an_instance_names_its_choice_function():
    assert "decoy_effect" in repr(shop(choice_model=decoy_effect))


@pytest.mark.parametrize("case", KNOWN)
def test_probabilities_are_the_known_ones(case):
    computed = Instance(**case["instance"]).choice_probabilities(case["in_stock"])
    assert computed == pytest.approx(case["probabilities"], abs=1e-9)


@pytest.mark.parametrize("kind", KINDS)
def test_probabilities_on_every_shelf_are_those_of_the_definition(kind):
    instance = random_shop(kind, 6, 5, np.random.default_rng(0))
    for shelf in shelves(6):
        expected = probabilities_by_hand(instance, shelf)
        assert instance.choice_probabilities(shelf) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("kind", ["nested", "markov", "mixed", "function"])
def test_model_that_reduces_to_the_logit_has_its_probabilities(kind):
    logit = shop()
    disguised = shop(choice_model=as_logit(kind, logit.attractions))
    assert disguised != logit
    for shelf in shelves(3):
        expected = logit.attractions * shelf / (1 + logit.attractions @ shelf)
        assert logit.choice_probabilities(shelf) == pytest.approx(expected, abs=1e-15)
        assert disguised.choice_probabilities(shelf) == pytest.approx(expected, abs=1e-14)


def test_customer_who_could_only_circle_leaves_and_one_who_hardly_escapes_buys():
    def third_share(escape):
        transitions = [[0, 1, 0], [1 - escape, 0, escape], [0, 0, 0]]
        instance = shop(choice_model={"kind": "markov", "transitions": transitions})
        return instance.choice_probabilities([0, 0, 4])[2]

    assert third_share(0) == pytest.approx(2 / 4.5)
    assert third_share(2**-40) == pytest.approx(3.5 / 4.5, rel=1e-12)


def test_nest_that_nobody_wants_has_no_weight():
    instance = replace(shop(choice_model=NESTED), attractions=[0, 0, 2])
    assert instance.choice_probabilities([1, 0, 1]) == pytest.approx([0, 0, 2 / 3])


@pytest.mark.parametrize(
    ("nests", "dissimilarity"),
    [(2, [0.2, 0.9]), (["tea", "coffee", "tea"], [0.9, 0.2]), (np.array([7, -1, 7]), (0.9, 0.2))],
)
def test_dissimilarities_follow_the_sorted_labels(nests, dissimilarity):
    instance = shop(choice_model=NESTED | {"nests": nests, "dissimilarity": dissimilarity})
    weight = 2.5 * (0.5 / 2.5) ** 0.2
    assert instance.choice_probabilities([1, 1, 0])[0] == pytest.approx(weight / (2 + weight))


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ("nested", "must be a dict"),
        ({"nests": 2}, "'kind'"),
        ({"kind": "probit"}, "kind 'probit'"),
        (NESTED | {"lambda": 1}, "key .* 'lambda'"),
        ({"kind": "nested", "nests": 2}, "needs the key 'dissimilarity'"),
        (NESTED | {"nests": [0, 1]}, "nests has 2 entries"),
        (NESTED | {"nests": 0}, "nests must be at least 1"),
        (NESTED | {"nests": [0, "a", 1]}, "nests must be all"),
        (NESTED | {"nests": [0, 0.5, 1]}, r"nests\[1\]"),
        (NESTED | {"dissimilarity": 0}, "dissimilarity must be above 0"),
        (NESTED | {"dissimilarity": [0.5, 1.1]}, r"dissimilarity\[1\] .* at most 1"),
        (NESTED | {"dissimilarity": [0.5] * 3}, "3 entries but there are 2 nests"),
        (NESTED | {"dissimilarity": np.nan}, "dissimilarity must be finite"),
        ({"kind": "markov", "transitions": np.zeros((2, 3))}, "transitions has 2 rows"),
        ({"kind": "markov", "transitions": np.zeros((3, 4))}, r"transitions\[0\] has 4 entries"),
        ({"kind": "markov", "transitions": [0, 0, 0]}, "transitions must be a table"),
        ({"kind": "markov", "transitions": np.diag([0, 1.2, 0])}, r"transitions\[1\] sums to 1.2"),
        ({"kind": "markov", "transitions": -np.eye(3)}, r"transitions\[0\]\[0\]"),
        (MIXED | {"shares": [0.5, 0.6]}, "shares must sum to 1"),
        (MIXED | {"shares": [1.5, -0.5]}, r"shares\[1\]"),
        (MIXED | {"shares": 1}, "shares must be a list"),
        (MIXED | {"shares": [1]}, "multipliers has 2 rows but there are 1 shares"),
        (MIXED | {"multipliers": np.full((2, 3), np.inf)}, "multipliers.* finite"),
        ({"function": "0123456789abcdef"}, "only the hash"),
    ],
)
def test_malformed_model_is_refused_by_name(model, words):
    with pytest.raises((TypeError, ValueError), match=words) as caught:
        shop(choice_model=model)
    assert "choice_model" in str(caught.value)


def test_table_has_a_limit():
    with pytest.raises(ValueError, match=r"transitions .* limit of 1,000,000"):
        Instance(
            [0.1] * 1001,
            1,
            arrivals={"kind": "fixed", "count": 1},
            choice_model={"kind": "markov", "transitions": np.zeros((1001, 1001))},
        )


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        ([0.1, 0.1], "not 3 numbers"),
        (None, "not 3 numbers"),
        ("abc", "not 3 numbers"),
        ([-0.1, 0, 0.1], "-0.1 for product 0"),
        ([0.1, 0, np.nan], "nan for product 2"),
        ([0.1, 0.2, 0.1], "product 1, which is not in stock"),
        ([0.6, 0, 0.6], "sum to 1.2"),
    ],
)
def test_bad_answer_of_a_function_is_refused_by_name(answer, words):
    def mine(attractions, in_stock):
        return answer

    with pytest.raises(ValueError, match=f"choice_model 'mine' .*{words}"):
        shop(choice_model=mine).choice_probabilities([True, False, True])


def test_function_may_change_its_arguments_and_is_not_asked_about_an_empty_shelf():
    def always_buys(attractions, in_stock):
        attractions *= in_stock
        return attractions / attractions.sum()

    instance = shop(choice_model=always_buys)
    assert instance.choice_probabilities([1, 0, 1]) == pytest.approx([0.2, 0, 0.8])
    assert instance.choice_probabilities([0, 0, 0]).tolist() == [0, 0, 0]
    assert instance.attractions.tolist() == [0.5, 1, 2]


@pytest.mark.parametrize("in_stock", [[True, False], True, [1, -1, 0], "abc"])
def test_bad_shelf_is_refused_by_name(in_stock):
    with pytest.raises((TypeError, ValueError), match="in_stock"):
        shop().choice_probabilities(in_stock)


@pytest.mark.parametrize("kind", KINDS)
def test_instance_survives_its_dict_and_a_pickle(kind):
    instance = random_shop(kind, 4, 5, np.random.default_rng(0))
    assert Instance(**instance.to_dict()) == pickle.loads(pickle.dumps(instance)) == instance
    assert instance != replace(instance, choice_model=as_logit("nested", instance.attractions))
    assert "choice_model" in json.loads(json.dumps(instance.to_settings()))


def test_logit_has_no_key_for_a_model():
    assert "choice_model" not in shop().to_dict() | shop().to_settings()


@pytest.mark.parametrize(
    ("products", "digest"), [(3, "03b138d724354cba"), (20, "6d8a0cb58aa6548f")]
)
def test_function_is_known_by_a_digest_of_its_answers_that_never_changes(products, digest):
    def settings(function):
        instance = Instance([1] * products, 1, arrivals=shop().arrivals, choice_model=function)
        return instance.to_settings()["choice_model"]

    assert settings(decoy_effect) == settings(partial(decoy_effect)) == {"function": digest}
    assert settings(as_logit("function", [1])) != {"function": digest}
