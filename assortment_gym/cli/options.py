"""The options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from assortment_gym.model.arrivals import parse_arrivals

Scenario = Annotated[str, Option(help="A name from `list`, or a catalogue file.")]
Customers = Annotated[
    str | None,
    Option(help="Customers a cycle, buyers or not: 80, poisson:80 or negative_binomial:R,P."),
]
Capacity = Annotated[int | None, Option(help="The most units on the shelf.")]
MaxAssortment = Annotated[int | None, Option(help="The most products stocked.")]
Log = Annotated[Path | None, Option(help="A sales log to fit the catalogue's attractions from.")]
Sales = Annotated[Path | None, Option(help="Daily sales to fit demand and traffic from.")]
BuyingShare = Annotated[
    float | None, Option(help="With daily sales, the share of customers who buy, such as 0.3.")
]
Json = Annotated[bool, Option("--json", help="Print JSON instead of a table.")]
Quick = Annotated[bool, Option("--quick", help="Run in miniature.")]
Workers = Annotated[int | None, Option(help="Processes to use.", show_default="one per core")]
RedoOld = Annotated[bool, Option("--redo-old", help="Redo the runs in --out that other code made.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")]


def given(**options: Any) -> dict[str, Any]:
    """The options that are not None."""
    return {name: value for name, value in options.items() if value is not None}


def instance_arguments(
    customers: str | None, capacity: int | None, max_assortment: int | None
) -> dict[str, Any]:
    """The `Instance` arguments that were given."""
    arrivals = None if customers is None else parse_arrivals(customers)
    return given(arrivals=arrivals, capacity=capacity, max_assortment=max_assortment)


def reading(
    column: Annotated[
        list[str] | None, Option(metavar="ROLE=HEADER", help="Name a column, as sold=Qty. Repeats.")
    ] = None,
    where: Annotated[
        list[str] | None, Option(metavar="HEADER=VALUE", help="Keep only such rows. Repeats.")
    ] = None,
    encoding: Annotated[str | None, Option(help="The files' code page, such as cp1250.")] = None,
    decimal: Annotated[str | None, Option(help="The files' decimal mark: '.' or ','.")] = None,
    date_order: Annotated[
        str | None, Option(help="dmy, mdy or ymd, where dates leave it open.")
    ] = None,
) -> dict[str, Any]:
    """The readers' options that were given."""
    columns = _pairs("--column", "ROLE=HEADER", column)
    kept = _pairs("--where", "HEADER=VALUE", where)
    options = {"encoding": encoding, "decimal": decimal, "date_order": date_order}
    return given(columns=columns or None, where=kept or None, **options)


def _pairs(option: str, form: str, texts: list[str] | None) -> dict[str, list[str]]:
    values: dict[str, list[str]] = {}
    for text in texts or ():
        name, equals, value = text.partition("=")
        if not (equals and name.strip()):
            raise ValueError(f"{option} must look like {form}, got {text!r}")
        values.setdefault(name.strip(), []).append(value.strip())
    return values
