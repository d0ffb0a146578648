"""The arguments for lead times, shelf lives and holding costs."""

import pytest

from tests.playing import make


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"lead_time": -1}, "lead_time must be at least 0"),
        ({"lead_time": 1.5}, "lead_time must be a whole number"),
        ({"lead_time": [1, 2]}, "lead_time has 2 entries"),
        ({"lead_time": 101}, "lead_time has a limit of 100"),
        ({"shelf_life": [1, 0, 1, 1, 1]}, r"shelf_life\[1\] must be at least 1"),
        ({"shelf_life": 366}, "shelf_life has a limit of 365"),
        ({"shelf_life": 2, "carryover": False}, "contradicts"),
        ({"shelf_life": 1, "carryover": True}, "contradicts"),
        ({"shelf_life": 2, "issuing": "fifo"}, "oldest, freshest"),
        ({"lead_time": 1, "holding_cost": 0.1}, "holding_cost needs carryover"),
    ],
)
def test_bad_or_contradictory_value_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        make(**arguments)


@pytest.mark.parametrize("idle", [{"issuing": "freshest"}, {"holding_cost": 0.1}])
def test_setting_without_an_effect_is_warned_of(idle):
    with pytest.warns(UserWarning, match=f"{next(iter(idle))} has no effect"):
        make(shelf_life=1, **idle)


def test_salvage_is_warned_of_only_if_no_unit_is_ever_thrown_out(recwarn):
    shop = {"attractions": [1, 1], "prices": 2, "costs": 1, "holding_cost": 0.1}
    shop["arrivals"] = {"kind": "fixed", "count": 3}
    make(**shop, salvage=0.5, shelf_life=[2, None])
    instance = make(**shop, carryover=True).unwrapped.instance
    make(scenario=instance, carryover=True, holding_cost=0.1)
    assert not recwarn
    with pytest.warns(UserWarning, match="salvage has no effect"):
        make(**shop, salvage=0.5, carryover=True)


def test_top_level_grows_with_the_lead_time_only_without_a_limit():
    shop = {"attractions": [1, 1], "prices": 1, "arrivals": {"kind": "fixed", "count": 7}}
    assert make(**shop, lead_time=[0, 2]).action_space.nvec.tolist() == [8, 22]
    assert make(**shop, lead_time=2, product_capacity=5).action_space.nvec.tolist() == [6, 6]
