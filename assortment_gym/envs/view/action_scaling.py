"""How the view's actions in [-1, 1] become stock levels, and back."""

import math

import numpy as np

from assortment_gym.envs.view.estimates import (
    ABOVE,
    ATTRACTION,
    BELOW,
    CAPACITY,
    CEILING,
    CLAIM,
    CUSTOMERS,
    DEMAND,
    HOLDING,
    KINDS,
    LEAD,
    LEAD_DEMAND,
    LEAD_TRAFFIC,
    PERISHES,
    POSITION,
    SAFETY,
    SPREAD,
    TOP,
    TRAFFIC,
    WANTED,
    spread_of,
)
from assortment_gym.model.compiled import Floats, Ints, bare_kernel

_BISECTIONS = 29
"""They find an action to within 2e-9."""


@bare_kernel
def set_reach(
    margin: Floats, overage: Floats, cut: float, terms: Floats, facts: Floats, frame: Floats
) -> None:
    """Write how many units an action of -1 takes from each demand, and one of 1 adds.

    That is two spreads, and more where it may pay: down to nothing for a product that may be
    dropped, and up to its demand when such others are gone. Elsewhere, it would only make exploring
    dear. Stock that never expires also gets a ceiling, or steady orders could pile it up for ever.
    """
    needed = 0.0
    for i in range(len(margin)):
        needed += (terms[LEAD, i] + 1) * frame[DEMAND, i]
    fits = min(facts[KINDS], facts[CAPACITY] / (needed + 1e-9))
    fits *= fits
    safe_weight, per_cut = 1.0, 4 / (cut + 1e-300)
    for i in range(len(margin)):
        frame[SAFETY, i] = min(max((margin[i] - cut) * per_cut, 0.0), 1.0)
        stocked = min(terms[TOP, i] / (frame[DEMAND, i] + 1e-9), 1.0)
        safe_weight += fits * frame[SAFETY, i] * stocked * frame[ATTRACTION, i]
    for i in range(len(margin)):
        own, demand, usual = frame[ATTRACTION, i], frame[DEMAND, i], 2 * frame[SPREAD, i]
        alone = facts[CUSTOMERS] * own / (safe_weight + own * (1 - fits * frame[SAFETY, i]))
        most, lead = alone * frame[TRAFFIC, i], terms[LEAD, i]
        loss = overage[i] * terms[PERISHES, i] + terms[HOLDING, i]
        spreads = 4 - 2 * min(8 * loss / (margin[i] + loss + 1e-300), 1.0)
        reserve, cycles = spreads * spread_of(most, facts), lead + 1
        frame[ABOVE, i] = most + reserve - demand
        busier = lead * alone * (frame[LEAD_TRAFFIC, i] - frame[TRAFFIC, i])
        enough = math.ceil(cycles * most + busier + math.sqrt(cycles) * reserve)
        frame[CEILING, i] = terms[TOP, i] if terms[PERISHES, i] else min(enough, terms[TOP, i])
        surplus = (frame[POSITION, i] - lead * frame[LEAD_DEMAND, i]) * (lead > 0)
        frame[BELOW, i] = usual + max(demand - usual, 0.0) * (1 - frame[SAFETY, i] * (fits == 1))
        frame[BELOW, i] = max(frame[BELOW, i], min(surplus, demand))


@bare_kernel
def set_claims(margin: Floats, terms: Floats, facts: Floats, frame: Floats) -> None:
    """Write the share of its reach above demand that a small action gives each product.

    Where products vie for a shelf, its spare room goes to the higher margins first. An action of 1
    still reaches all the way.
    """
    best = needed = tops = 0.0
    for i in range(len(margin)):
        best = max(best, margin[i])
        needed += (terms[LEAD, i] + 1) * frame[DEMAND, i]
        tops += terms[TOP, i]
    tightness = min(2 * needed / facts[CAPACITY], 1.0) if 0 < facts[CAPACITY] < tops else 0.0
    per_best = 1 / (best + 1e-300)
    for i in range(len(margin)):
        frame[CLAIM, i] = 1 - tightness * (1 - (margin[i] * per_best) ** 3)


@bare_kernel
def _units(action: float, i: int, terms: Floats, frame: Floats) -> float:
    """The units of product i that an action orders before any limit; they rise with it."""
    above = frame[ABOVE, i] * (frame[CLAIM, i] + (1 - frame[CLAIM, i]) * action * action)
    units = frame[DEMAND, i] + action * (above if action > 0 else frame[BELOW, i])
    return units - frame[POSITION, i] * (terms[LEAD, i] == 0)


@bare_kernel
def write_actions(units: Floats, terms: Floats, frames: Floats, actions: Floats) -> None:
    """Write for each row the actions that come nearest to ordering these units, by bisection."""
    for row in range(len(units)):
        for i in range(units.shape[1]):
            action, step = 0.0, 0.5
            for _ in range(_BISECTIONS):
                action += step if _units(action, i, terms, frames[row]) < units[row, i] else -step
                step /= 2
            actions[row, i] = action


@bare_kernel
def write_levels(action: Floats, terms: Floats, facts: Floats, frame: Floats, levels: Ints) -> bool:
    """Write the levels that an action stands for, and say whether it was finite.

    With a lead time, it gives the quantity to order on top of the position.
    """
    is_finite, asked, room = True, 0.0, facts[CAPACITY]
    for i in range(len(levels)):
        is_finite &= np.isfinite(action[i])
        units = _units(min(max(action[i], -1.0), 1.0), i, terms, frame)
        frame[WANTED, i] = max(min(units, frame[CEILING, i] - frame[POSITION, i]), 0.0)
        asked += frame[WANTED, i]
        room -= frame[POSITION, i]
    if asked > room and facts[KINDS] == 1:
        _share_out(frame[WANTED], room / asked, int(room), levels)
    else:
        for i in range(len(levels)):
            levels[i] = frame[WANTED, i] + 0.5
    for i in range(len(levels)):
        levels[i] += int(frame[POSITION, i])
    return is_finite


@bare_kernel
def _share_out(wanted: Floats, share: float, room: int, units: Ints) -> None:
    """Fill the room in proportion. Rounding first, as the env's projection does, is coarser."""
    for i in range(len(units)):
        units[i] = wanted[i] * share + 0.5
        wanted[i] = wanted[i] * share - units[i]
        room -= units[i]
    step = 1 if room > 0 else -1
    for _ in range(abs(room)):
        furthest = 0
        for i in range(len(units)):
            furthest = i if step * wanted[i] > step * wanted[furthest] else furthest
        units[furthest] += step
        wanted[furthest] -= step
