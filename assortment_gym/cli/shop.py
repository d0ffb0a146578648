"""The commands of an analyst."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from assortment_gym import solve
from assortment_gym.cli import options as opt
from assortment_gym.cli.tables import print_json, print_table
from assortment_gym.estimation import fit_log
from assortment_gym.scenarios import load_shop


def fit(
    log: Annotated[Path, Argument(help="A row per customer, with columns offered and choice.")],
    encoding: opt.Encoding = None,
    as_json: opt.Json = False,
) -> None:
    """Estimate attractions from a sales log."""
    result = fit_log(log, encoding=encoding)
    if as_json:
        print_json(result.to_dict())
        return
    rows = ((name, each.attraction, each.low, each.high) for name, each in result.products.items())
    title = f"Attractions from {result.customers:,} customers; buying nothing has 1"
    print_table(title, ("product", "attraction", "95% low", "95% high"), rows, decimals=4)
    print(f"Log-likelihood: {result.log_likelihood:,.2f}")


def plan(
    catalogue: Annotated[
        Path,
        Argument(help="Columns product, price, and perhaps cost, salvage, capacity, attraction."),
    ],
    customers: Annotated[str, opt.CUSTOMERS],
    capacity: opt.Capacity = None,
    max_assortment: opt.MaxAssortment = None,
    log: opt.Log = None,
    oracle: Annotated[str, Option(help="auto, exact, search or lp.")] = "auto",
    out: Annotated[
        Path | None, Option(help="A folder for order.csv and order.png, or the CSV's own path.")
    ] = None,
    encoding: opt.Encoding = None,
    decimal: opt.Decimal = None,
    as_json: opt.Json = False,
) -> None:
    """Say what to order for one cycle."""
    from assortment_gym.ordering.order import COLUMNS, Order

    table = out if out is None or out.suffix.lower() == ".csv" else out / "order.csv"
    for source in (catalogue, log):
        if table and source and table.exists() and source.exists() and table.samefile(source):
            raise ValueError(f"--out would overwrite {source}; choose another path")
    arguments = opt.instance_arguments(customers, capacity, max_assortment)
    instance = load_shop(catalogue, log, encoding=encoding, decimal=decimal, **arguments)
    best = solve(instance, oracle)
    order = Order(instance, best)
    if table:
        order.save(table, table.with_suffix(".png"))
    if as_json:
        print_json(order.to_dict())
        return
    header = [name.replace("_", " ") for name in COLUMNS]
    print_table(f"Order {best.levels.sum():,} units", header, order.rows, decimals=2)
    print(f"Expected profit: {best.expected_profit:,.2f}")
    if best.is_optimal:
        print("This order is proven optimal.")
    else:
        gap = best.upper_bound - best.expected_profit
        print(
            f"No order earns more than {best.upper_bound:,.2f}, so this one is at most {gap:,.2f} "
            f"({gap / best.upper_bound:.1%}) from optimal. That bound is usually loose."
        )
    if table:
        print(f"Wrote {table} and {table.with_suffix('.png')}")
