"""What an agent sees of one env or of a batch. `AssortInvEnv` lists the keys."""

from typing import Any

from assortment_gym.model.compiled import Ints

Observation = dict[str, Any]


def position(seen: Observation) -> Ints:
    """The inventory position: the units on hand plus those on order."""
    on_hand = seen["inventory"]
    if "on_order" not in seen:
        return on_hand
    return on_hand + seen["on_order"].reshape(*on_hand.shape[:-1], -1, on_hand.shape[-1]).sum(-2)


def rows_of(batch: Observation) -> list[Observation]:
    """Each env's own observation in a batch."""
    return [dict(zip(batch, row, strict=True)) for row in zip(*batch.values(), strict=True)]
