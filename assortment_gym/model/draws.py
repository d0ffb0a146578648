"""Random numbers addressed by a key and a position, and the tables that shape them.

A draw depends on nothing that happened before it. That is what gives every policy the same
customers, and it keeps NumPy's generators, which are slow to hand to Numba, out of the hot loop.
"""

import numpy as np

from assortment_gym.model.compiled import Floats, Ints, bare_kernel

_OUTCOME_BITS = 20
_OUTCOME = 2**_OUTCOME_BITS - 1
_FULL = 2**42
"""The mass of one column of an alias table."""


@bare_kernel
def random_bits(key: int, position: int) -> int:
    """Output number `position` of the SplitMix64 generator seeded with `key`."""
    x = np.uint64(np.int64(key)) + np.uint64(np.int64(position + 1)) * np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64(x ^ (x >> np.uint64(31)))  # type: ignore[return-value]


@bare_kernel
def draw(table: Ints, bits: int) -> int:
    """The outcome of an alias table for 64 random bits, in constant time and without a branch."""
    column = bits & (len(table) - 1)
    entry = table[np.uint64(column)]
    stays = (((bits >> _OUTCOME_BITS) & (_FULL - 1)) - (entry >> _OUTCOME_BITS)) >> 63
    return (column & stays) | (entry & _OUTCOME & ~stays)


def table_size(outcomes: int) -> int:
    """The length of an alias table: a power of two, so that a mask picks the column."""
    return 1 << (outcomes - 1).bit_length()


def alias_table(weights: Floats) -> Ints:
    """Walker's alias table for outcomes in proportion to `weights`."""
    table, queue = np.empty((2, table_size(len(weights))), dtype=np.int64)
    fill_alias_table(table, weights, queue)
    return table


@bare_kernel
def fill_alias_table(table: Ints, weights: Floats, queue: Ints) -> None:
    """An entry holds the mass for which its column stands for itself, then its alias."""
    size = len(table)
    total = 0.0
    for weight in weights:
        total += weight
    light, heavy = 0, size  # the queue has light columns at the front and heavy ones at the back
    for column in range(size):
        mass = int(weights[column] * (size * _FULL / total)) if column < len(weights) else 0
        table[column] = mass
        queue[light] = queue[heavy - 1] = column
        light += mass < _FULL
        heavy -= mass >= _FULL
    done = 0
    while done < heavy < size:
        short, donor = queue[done], queue[heavy]
        table[donor] -= _FULL - table[short]
        table[short] = (table[short] << _OUTCOME_BITS) | donor
        heavy += table[donor] < _FULL
        done += 1
    for rest in range(done, size):  # full, but for rounding
        table[queue[rest]] = queue[rest]
