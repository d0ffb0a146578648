"""The options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from assortment_gym.model.arrivals import parse_arrivals
from assortment_gym.scenarios import load_shop
from assortment_gym.scenarios.lookup import ScenarioLike, is_catalogue

Scenario = Annotated[str, Option(help="A name from `list`, or a catalogue file.")]
CUSTOMERS = Option(help="Customers a cycle: 80, poisson:80 or negative_binomial:R,P.")
Customers = Annotated[str | None, CUSTOMERS]
Capacity = Annotated[int | None, Option(help="The most units on the shelf.")]
MaxAssortment = Annotated[int | None, Option(help="The most products stocked.")]
Carryover = Annotated[bool, Option("--carryover", help="Keep unsold units on the shelf.")]
HoldingCost = Annotated[float, Option(help="With --carryover, the cost of a unit left a cycle.")]
Log = Annotated[Path | None, Option(help="A sales log to fit the catalogue's attractions from.")]
Encoding = Annotated[str | None, Option(help="The files' code page, such as cp1250.")]
Decimal = Annotated[str | None, Option(help="The catalogue's decimal mark: '.' or ','.")]
Json = Annotated[bool, Option("--json", help="Print JSON instead of a table.")]
Quick = Annotated[bool, Option("--quick", help="Run in miniature.")]
Workers = Annotated[int | None, Option(help="Processes to use.", show_default="one per core")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")]


def instance_arguments(
    customers: str | None, capacity: int | None, max_assortment: int | None
) -> dict[str, Any]:
    """The `Instance` arguments that were given."""
    arrivals = None if customers is None else parse_arrivals(customers)
    arguments = {"arrivals": arrivals, "capacity": capacity, "max_assortment": max_assortment}
    return {name: value for name, value in arguments.items() if value is not None}


def scenario_from(
    scenario: str, log: Path | None, encoding: str | None, decimal: str | None, **arguments: Any
) -> ScenarioLike:
    """The scenario as it stands, or the shop in a catalogue that needs options to be read."""
    if log is None and encoding is None and decimal is None:
        return scenario
    if not is_catalogue(scenario):
        raise ValueError("--log, --encoding and --decimal need a catalogue file as --scenario")
    return load_shop(scenario, log, encoding=encoding, decimal=decimal, **arguments)
