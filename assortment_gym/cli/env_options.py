"""The options with which `compare` and `train` describe an env."""

from collections.abc import Callable
from typing import Annotated, Any

from typer import Option

from assortment_gym.cli import options as opt
from assortment_gym.cli.option_groups import with_options
from assortment_gym.retail.own_shop import load_shop
from assortment_gym.scenarios.lookup import is_catalogue

_EACH = "for all products or, with commas, for each"


EnvOptions = Callable[[str], dict[str, Any]]
"""From `--scenario` to the env's arguments."""


@with_options(reading=opt.reading)
def env_options(
    *,
    products: Annotated[int | None, Option(help="How many, where the scenario draws them.")] = None,
    customers: opt.Customers = None,
    capacity: opt.Capacity = None,
    max_assortment: opt.MaxAssortment = None,
    carryover: Annotated[bool, Option("--carryover", help="Keep unsold units for good.")] = False,
    holding_cost: Annotated[float | None, Option(help="The cost of a unit kept a cycle.")] = None,
    lead_time: Annotated[str | None, Option(help=f"Cycles until delivery, {_EACH}.")] = None,
    shelf_life: Annotated[
        str | None, Option(help=f"Cycles that a unit keeps, or none for no end, {_EACH}.")
    ] = None,
    issuing: Annotated[str | None, Option(help="What a buyer gets: oldest or freshest.")] = None,
    features: Annotated[int | None, Option(help="Features drawn for each product.")] = None,
    explained: Annotated[float | None, Option(help="Their share of tastes' variance.")] = None,
    turnover: Annotated[float | None, Option(help="Share of products replaced a cycle.")] = None,
    drift: Annotated[float | None, Option(help="The size of each cycle's shock to tastes.")] = None,
    traffic: Annotated[str | None, Option(help="Factors of the arrivals, as 1,1,1.5.")] = None,
    feedback: Annotated[str | None, Option(help="What agents see: choices, or sales.")] = None,
    log: opt.Log = None,
    sales: opt.Sales = None,
    buying_share: opt.BuyingShare = None,
    reading: dict[str, Any],
) -> EnvOptions:
    """The options that were given. A catalogue that needs options to be read is read here."""
    limits = opt.instance_arguments(customers, capacity, max_assortment)
    files = opt.given(log=log, sales=sales, buying_share=buying_share) | reading
    arguments = opt.given(
        products=products,
        carryover=carryover or None,
        holding_cost=holding_cost,
        lead_time=_cycles("--lead-time", lead_time),
        shelf_life=_cycles("--shelf-life", shelf_life),
        issuing=issuing,
        features=features,
        explained=explained,
        turnover=turnover,
        drift=drift,
        traffic=_factors(traffic),
        feedback=feedback,
    )

    def arguments_for(scenario: str) -> dict[str, Any]:
        if files and not is_catalogue(scenario):
            flag = next(iter(files)).replace("columns", "column").replace("_", "-")
            raise ValueError(f"--{flag} needs a catalogue file as --scenario")
        read = load_shop(scenario, **files, **limits) if files else scenario
        return {"scenario": read, **limits, **arguments}

    return arguments_for


def _factors(text: str | None) -> list[float] | None:
    try:
        return None if text is None else [float(word) for word in text.split(",")]
    except ValueError:
        raise ValueError(f"--traffic must look like 0.8,1,1.2; got {text!r}") from None


def _cycles(flag: str, text: str | None) -> Any:
    if text is None:
        return None
    try:
        each = [None if word.strip().lower() == "none" else int(word) for word in text.split(",")]
    except ValueError:
        raise ValueError(f"{flag} must look like 2 or 1,0,3; got {text!r}") from None
    if each == [None]:
        raise ValueError(f"{flag} none is for single products in a list; for all, use --carryover")
    return each if len(each) > 1 else each[0]
