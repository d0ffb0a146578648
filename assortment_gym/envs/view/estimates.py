"""What the view makes of a shop's history: each product's demand, and the orders that suit it."""

import math

import numpy as np

from assortment_gym.model.compiled import Floats, Ints, bare_kernel

# Lines of `terms`, what an agent is told of each product.
TOP, LEAD, PERISHES, HOLDING = range(4)
# Entries of `shop`, what it is told of all together.
CUSTOMERS, EXTRA_VARIANCE, MAX_ATTRACTION, CAPACITY, KINDS = range(5)
# Lines of a row's `frame`: its estimates, then what turns an action into levels.
ATTRACTION, DOUBT, SAFETY, DEMAND, SPREAD, BELOW, ABOVE, CLAIM, CEILING, WANTED, POSITION = range(
    11
)

_OPTIMISM = 0.8


@bare_kernel
def estimate(sales: Ints, passes: Floats, terms: Floats, shop: Floats, frame: Floats) -> float:
    """Write each attraction, its doubt and the demand from a full shelf; return 1 + Σ v.

    The prior is one sale at the odds of all products together. An attraction is shown a little
    above its estimate, the more so the less is known, or a learner would never retry a product.
    """
    all_sales, all_passes = 1.0, 1 / min(shop[MAX_ATTRACTION], 1.0)
    for i in range(len(sales)):
        all_sales += sales[i]
        all_passes += passes[i]
    prior, weight = all_passes / all_sales, 1.0
    for i in range(len(sales)):
        per_sale, per_pass = 1 / (sales[i] + 1), 1 / (passes[i] + prior)
        doubt = math.sqrt(per_sale + min(per_pass, 1.0))
        hope = (sales[i] + 1) * per_pass * (1 + _OPTIMISM * doubt * (1 + _OPTIMISM * doubt / 2))
        frame[ATTRACTION, i] = min(hope, shop[MAX_ATTRACTION]) if terms[TOP, i] else 0.0
        frame[DOUBT, i] = doubt
        weight += frame[ATTRACTION, i]
    per_attraction = shop[CUSTOMERS] / weight
    for i in range(len(sales)):
        frame[DEMAND, i] = frame[ATTRACTION, i] * per_attraction
        frame[SPREAD, i] = _spread(frame[DEMAND, i], shop)
    return weight


@bare_kernel
def _spread(demand: float, shop: Floats) -> float:
    """The standard deviation of a demand with this mean, plus half a unit."""
    return 0.5 + math.sqrt(max(demand * (1 + demand * shop[EXTRA_VARIANCE]), 0.0))


@bare_kernel
def margin_to_beat(margin: Floats, attractions: Floats) -> float:
    """The best assortment's profit per customer. A product with a lower margin is best dropped."""
    cut = 0.0
    while True:
        weight, earned = 1.0, 0.0
        for i in range(len(margin)):
            kept = attractions[i] * (margin[i] > cut)
            weight += kept
            earned += kept * margin[i]
        if earned <= cut * weight * (1 + 1e-9):
            return cut
        cut = earned / weight


@bare_kernel
def set_reach(
    margin: Floats, overage: Floats, cut: float, terms: Floats, shop: Floats, frame: Floats
) -> None:
    """Write how many units an action of -1 takes from each demand, and one of 1 adds.

    That is two spreads, and more where it may pay: down to nothing for a product that may be
    dropped, and up to its demand when such others are gone. Elsewhere, it would only make exploring
    dear. Stock that never expires also gets a ceiling, or steady orders could pile it up for ever.
    """
    needed = 0.0
    for i in range(len(margin)):
        needed += (terms[LEAD, i] + 1) * frame[DEMAND, i]
    fits = min(shop[KINDS], shop[CAPACITY] / (needed + 1e-9))
    fits *= fits
    safe_weight, per_cut = 1.0, 4 / (cut + 1e-300)
    for i in range(len(margin)):
        frame[SAFETY, i] = min(max((margin[i] - cut) * per_cut, 0.0), 1.0)
        stocked = min(terms[TOP, i] / (frame[DEMAND, i] + 1e-9), 1.0)
        safe_weight += fits * frame[SAFETY, i] * stocked * frame[ATTRACTION, i]
    for i in range(len(margin)):
        own, demand, usual = frame[ATTRACTION, i], frame[DEMAND, i], 2 * frame[SPREAD, i]
        most = shop[CUSTOMERS] * own / (safe_weight + own * (1 - fits * frame[SAFETY, i]))
        loss = overage[i] * terms[PERISHES, i] + terms[HOLDING, i]
        spreads = 4 - 2 * min(8 * loss / (margin[i] + loss + 1e-300), 1.0)
        reserve, cycles = spreads * _spread(most, shop), terms[LEAD, i] + 1
        frame[ABOVE, i] = most + reserve - demand
        enough = math.ceil(cycles * most + math.sqrt(cycles) * reserve)
        frame[CEILING, i] = terms[TOP, i] if terms[PERISHES, i] else min(enough, terms[TOP, i])
        surplus = (frame[POSITION, i] - terms[LEAD, i] * demand) * (terms[LEAD, i] > 0)
        frame[BELOW, i] = usual + max(demand - usual, 0.0) * (1 - frame[SAFETY, i] * (fits == 1))
        frame[BELOW, i] = max(frame[BELOW, i], min(surplus, demand))


@bare_kernel
def set_claims(margin: Floats, terms: Floats, shop: Floats, frame: Floats) -> None:
    """Write the share of its reach above demand that a small action gives each product.

    Where products vie for a shelf, its spare room goes to the higher margins first. An action of 1
    still reaches all the way.
    """
    best = needed = tops = 0.0
    for i in range(len(margin)):
        best = max(best, margin[i])
        needed += (terms[LEAD, i] + 1) * frame[DEMAND, i]
        tops += terms[TOP, i]
    tightness = min(2 * needed / shop[CAPACITY], 1.0) if 0 < shop[CAPACITY] < tops else 0.0
    per_best = 1 / (best + 1e-300)
    for i in range(len(margin)):
        frame[CLAIM, i] = 1 - tightness * (1 - (margin[i] * per_best) ** 3)


@bare_kernel
def write_levels(action: Floats, terms: Floats, shop: Floats, frame: Floats, levels: Ints) -> bool:
    """Write the levels that an action stands for, and say whether it was finite.

    With a lead time, it gives the quantity to order on top of the position.
    """
    is_finite, asked, room = True, 0.0, shop[CAPACITY]
    for i in range(len(levels)):
        is_finite &= np.isfinite(action[i])
        a = min(max(action[i], -1.0), 1.0)
        above = frame[ABOVE, i] * (frame[CLAIM, i] + (1 - frame[CLAIM, i]) * a * a)
        units = frame[DEMAND, i] + a * (above if a > 0 else frame[BELOW, i])
        units -= frame[POSITION, i] * (terms[LEAD, i] == 0)
        frame[WANTED, i] = max(min(units, frame[CEILING, i] - frame[POSITION, i]), 0.0)
        asked += frame[WANTED, i]
        room -= frame[POSITION, i]
    if asked > room and shop[KINDS] == 1:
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
