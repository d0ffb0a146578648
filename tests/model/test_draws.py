import numpy as np
import pytest

from assortment_gym.model.draws import alias_table, random_bits


def test_bits_are_splitmix64():
    published = [6457827717110365317, 3203168211198807973, 9817491932198370423]
    assert [random_bits(1234567, position) % 2**64 for position in range(3)] == published


@pytest.mark.parametrize("size", [1, 2, 5, 64, 1000])
def test_alias_table_holds_the_weights(size):
    rng = np.random.default_rng(size)
    weights = 10 ** rng.uniform(-6, 3, size) * (np.arange(size) % 3 != 1)
    table = alias_table(weights)
    threshold, alias = (table >> 20) / 2**42, table & (2**20 - 1)
    probabilities = (threshold + np.bincount(alias, 1 - threshold, len(table))) / len(table)
    np.testing.assert_allclose(probabilities[:size], weights / weights.sum(), rtol=0, atol=1e-12)
    assert not probabilities[size:].any()
    assert not probabilities[:size][weights == 0].any()
