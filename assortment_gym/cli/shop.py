"""The commands of an analyst."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, BadParameter, Option

from assortment_gym.cli import options as opt
from assortment_gym.cli.option_groups import with_options
from assortment_gym.cli.tables import print_json, print_report
from assortment_gym.data import Sales
from assortment_gym.data.history import read_history
from assortment_gym.estimation import Fit, SalesFit, fit_log, fit_sales
from assortment_gym.ordering import wording
from assortment_gym.ordering.plan import plan_order
from assortment_gym.scenarios.own_shop import as_date, require_sales


def _reading(
    column: opt.Column = None,
    where: opt.Where = None,
    encoding: opt.Encoding = None,
    decimal: opt.Decimal = None,
    date_order: opt.DateOrder = None,
) -> dict[str, Any]:
    return opt.reading(column, where, encoding, decimal, date_order)


@with_options(reading=_reading)
def fit(
    file: Annotated[
        Path,
        Argument(help="Daily sales (date, product, sold), or a log of choices (offered, choice)."),
    ],
    buying_share: opt.BuyingShare = None,
    customers: opt.Customers = None,
    *,
    reading: dict[str, Any],
    as_json: opt.Json = False,
) -> None:
    """Estimate demand from daily sales, or attractions from a log."""
    known = opt.instance_arguments(customers, None, None)
    history = read_history(file, **reading)
    result: Fit | SalesFit
    if isinstance(history, Sales):
        result = fit_sales(history, buying_share=buying_share, **known)
    elif known or buying_share is not None:
        raise ValueError(f"--buying-share and --customers are for daily sales; {file} is a log")
    else:
        result = fit_log(history)
    if as_json:
        print_json(result.to_dict())
    else:
        print_report(
            wording.of_log(result) if isinstance(result, Fit) else wording.of_sales(result)
        )


@with_options(reading=_reading)
def plan(
    catalogue: Annotated[
        Path,
        Argument(
            help="Columns product, price, and perhaps cost, salvage, capacity, attraction, "
            "on_hand, minimum, case_pack."
        ),
    ],
    sales: opt.Sales = None,
    day: Annotated[
        str | None,
        Option("--for", metavar="DATE", help="As 2025-03-14.", show_default="the next open day"),
    ] = None,
    buying_share: opt.BuyingShare = None,
    log: opt.Log = None,
    customers: opt.Customers = None,
    capacity: opt.Capacity = None,
    max_assortment: opt.MaxAssortment = None,
    oracle: Annotated[str, Option(help="auto, exact, search or lp.")] = "auto",
    out: Annotated[
        Path | None, Option(help="A .csv or .xlsx, or a folder for order.csv. A chart goes beside.")
    ] = None,
    *,
    reading: dict[str, Any],
    as_json: opt.Json = False,
) -> None:
    """Say what to order for one cycle."""
    require_sales(sales, day, buying_share)
    if sales is None and customers is None:
        raise BadParameter("give daily sales with --sales, or how many come with --customers")
    if out:
        from assortment_gym.ordering import saving  # Matplotlib is slow to import

        table = saving.table_path(out, (catalogue, log, sales))
    arguments = opt.instance_arguments(customers, capacity, max_assortment)
    date = None if day is None else as_date(day)
    order = plan_order(
        catalogue,
        sales,
        log=log,
        reading=reading,
        date=date,
        buying_share=buying_share,
        oracle=oracle,
        **arguments,
    )
    written = saving.save(order, table) if out else None
    if as_json:
        print_json(order.to_dict())
        return
    print_report(wording.of_order(order))
    if written:
        print("Wrote {} and {}".format(*written))
