"""How many customers saw each distinct assortment: with the sales, all that a likelihood needs."""

import numpy as np

from assortment_gym.model.compiled import Ints, bare_kernel
from assortment_gym.model.draws import random_bits

PARENT, PRODUCT, CUSTOMERS, _HASH = range(4)


class AssortmentCounts:
    """A tree in which each assortment is its parent's with one more product; node 0 is empty.

    An assortment takes constant room whatever its size, and sums over all of them take one sweep.
    It is found again by the XOR of its products' random 64-bit codes.
    """

    def __init__(self) -> None:
        self._nodes = np.zeros((64, 4), dtype=np.int64)
        self._slots = np.zeros(128, dtype=np.int64)
        self._size = 1

    @property
    def nodes(self) -> Ints:
        """A row per assortment, parents first, with columns PARENT, PRODUCT and CUSTOMERS."""
        return self._nodes[: self._size]

    def add(self, products: Ints, exposure: Ints) -> None:
        """Count nested assortments: `exposure[k]` customers, never rising, saw `products[k]`."""
        while self._size + len(products) > len(self._nodes):
            self._nodes = np.concatenate([self._nodes, np.zeros_like(self._nodes)])
            self._slots = np.zeros(2 * len(self._nodes), dtype=np.int64)
            _rehash(self.nodes, self._slots)
        self._size = _add(products, exposure, self._nodes, self._slots, self._size)

    def add_cycle(self, exposure: Ints) -> None:
        """Count the assortments of one cycle, from the observation's `exposure`."""
        longest_first = (-exposure).argsort(kind="stable")
        self.add(longest_first, exposure[longest_first])


@bare_kernel
def _slot_of(code: int, nodes: Ints, slots: Ints) -> int:
    slot = code & (len(slots) - 1)
    while slots[slot] and nodes[slots[slot], _HASH] != code:
        slot = (slot + 1) & (len(slots) - 1)
    return slot


@bare_kernel
def _rehash(nodes: Ints, slots: Ints) -> None:
    for node in range(1, len(nodes)):
        slots[_slot_of(nodes[node, _HASH], nodes, slots)] = node


@bare_kernel
def _add(products: Ints, exposure: Ints, nodes: Ints, slots: Ints, size: int) -> int:
    node = 0
    for k in range(len(products)):
        if exposure[k] == 0:
            break
        code = nodes[node, _HASH] ^ random_bits(0, products[k])
        slot = _slot_of(code, nodes, slots)
        if not slots[slot]:
            nodes[size, PARENT], nodes[size, PRODUCT], nodes[size, _HASH] = node, products[k], code
            slots[slot] = size
            size += 1
        node = slots[slot]
        nodes[node, CUSTOMERS] += exposure[k] - (exposure[k + 1] if k + 1 < len(products) else 0)
    return size
