"""The options with which `compare` and `train` describe a shop."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

from typer import Option

from assortment_gym.cli import options as opt

_EACH = "for all products or, with commas, for each"


def _env_arguments(
    scenario: str,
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
    explained: Annotated[
        float | None, Option(help="The share of tastes that they explain.")
    ] = None,
    turnover: Annotated[
        float | None, Option(help="A product's chance a cycle to be replaced.")
    ] = None,
    drift: Annotated[float | None, Option(help="The size of each cycle's shock to tastes.")] = None,
    traffic: Annotated[str | None, Option(help="Factors of the arrivals, as 1,1,1.5.")] = None,
    feedback: Annotated[str | None, Option(help="What agents see: choices, or sales.")] = None,
    log: opt.Log = None,
    sales: opt.Sales = None,
    buying_share: opt.BuyingShare = None,
    column: opt.Column = None,
    where: opt.Where = None,
    date_order: opt.DateOrder = None,
    encoding: opt.Encoding = None,
    decimal: opt.Decimal = None,
) -> dict[str, Any]:
    """The scenario and those of the env's arguments that were given."""
    arguments = opt.instance_arguments(customers, capacity, max_assortment)
    files: dict[str, Any] = {
        "sales": sales,
        "buying_share": buying_share,
        "column": column,
        "where": where,
    }
    given = {
        "scenario": opt.scenario_from(
            scenario, log, encoding, decimal, date_order=date_order, **files, **arguments
        ),
        "carryover": carryover or None,
        "holding_cost": holding_cost,
        "lead_time": _cycles("--lead-time", lead_time),
        "shelf_life": _cycles("--shelf-life", shelf_life),
        "issuing": issuing,
        "feedback": feedback,
        "products": products,
        "features": features,
        "explained": explained,
        "turnover": turnover,
        "drift": drift,
        "traffic": _factors(traffic),
    }
    return arguments | {name: value for name, value in given.items() if value is not None}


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


def with_env_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add these options to a command, which gets them with its `scenario` as its first argument."""
    _, *shared = inspect.signature(_env_arguments).parameters.values()
    _, *own = inspect.signature(command).parameters.values()

    @wraps(command)
    def run(**given: Any) -> None:
        options = {parameter.name: given.pop(parameter.name) for parameter in shared}
        command(_env_arguments(given["scenario"], **options), **given)

    run.__signature__ = inspect.Signature([*own, *shared])  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in (*own, *shared)}
    return run
