"""The commands for a shop's own files: `fit`, `plan` and `backtest`. See docs/reference/orders.md.

Each private function with options defines a group of them. `with_options` adds the group to a
command, and passes the function's result to the command's parameter of the given name.
"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, BadParameter, Option

from assortment_gym.cli import options as opt
from assortment_gym.cli import panels
from assortment_gym.cli.options import with_options
from assortment_gym.cli.tables import print_json, print_report
from assortment_gym.retail.fitting.calendar import Calendar
from assortment_gym.retail.fitting.log_fit import fit_log
from assortment_gym.retail.fitting.sales_fit import fit_subset
from assortment_gym.retail.fitting.stock_records import without_stock_snapshot
from assortment_gym.retail.ordering import saving, wording
from assortment_gym.retail.ordering.backtest import run_backtest
from assortment_gym.retail.ordering.dates import DayFilter
from assortment_gym.retail.ordering.plan import Files, plan_order
from assortment_gym.retail.own_shop import as_date, require_sales
from assortment_gym.retail.reading.history import read_history
from assortment_gym.retail.reading.sales.daily import Sales

_CATALOGUE_HELP = (
    "Your products, as CSV or Excel, with the columns product and price. Optional columns are "
    "cost, salvage, capacity, attraction, on_hand, minimum and case_pack. Leave it out if you give "
    "--cost-share."
)
_HALF_LIFE_HELP = (
    "How fast old sales lose weight: a day this many days old counts half. With inf all days count "
    "the same, and auto takes the half-life that best forecasts your past sales."
)
_OUT_HELP = (
    "Save {what} to this .csv or .xlsx file, or to {name}.csv in this folder. A chart is saved "
    "beside it."
)

_Customers = Annotated[
    str | None,
    Option(
        metavar="COUNT",
        help=opt.CUSTOMERS_HELP,
        show_default="estimated from the sales",
        rich_help_panel=panels.DEMAND,
    ),
]


def _day_filter(
    since: Annotated[
        str | None,
        Option(
            metavar="DATE",
            help="Leave out the sales before this day, such as 2025-01-01.",
            show_default="the first day of the sales",
            rich_help_panel=panels.DAYS,
        ),
    ] = None,
    skip: Annotated[
        list[str] | None,
        Option(
            metavar="DATE",
            help="Leave out a day, such as 2025-12-24, or a range, such as "
            "2025-12-24..2025-12-31. Use it for holidays and promotions. Can be repeated.",
            rich_help_panel=panels.DAYS,
        ),
    ] = None,
) -> DayFilter:
    """Collect the options that leave days of the sales out."""
    return DayFilter.of(since, skip or ())


def _files(
    catalogue: Annotated[Path | None, Argument(help=_CATALOGUE_HELP)] = None,
    sales: Annotated[Path | None, Option(metavar="FILE", help=opt.SALES_HELP)] = None,
    cost_share: Annotated[
        float | None,
        Option(
            metavar="SHARE",
            help="Work without a catalogue: take each product's latest price from the sales, and "
            "this share of the price, such as 0.4, as its cost.",
        ),
    ] = None,
) -> Files:
    """Collect the sales, and either a catalogue or the cost share that stands in for one."""
    require_sales(sales, cost_share=cost_share)
    if catalogue is not None and cost_share is not None:
        raise BadParameter("--cost-share replaces a catalogue; give only one of the two")
    if catalogue is not None:
        return Files(catalogue, sales)
    if cost_share is not None:
        return Files(cost_share, sales)
    raise BadParameter(
        "missing argument CATALOGUE; give a catalogue file, or --sales with --cost-share"
    )


def _settings(
    capacity: Annotated[
        int | None,
        Option(
            metavar="N",
            help=opt.CAPACITY_HELP,
            show_default="no limit",
            rich_help_panel=panels.SHELF,
        ),
    ] = None,
    max_assortment: Annotated[
        int | None,
        Option(
            metavar="N",
            help=opt.MAX_ASSORTMENT_HELP,
            show_default="no limit",
            rich_help_panel=panels.SHELF,
        ),
    ] = None,
    buying_share: opt.BuyingShare = None,
    customers: _Customers = None,
    half_life: Annotated[
        str | None,
        Option(
            metavar="DAYS", help=_HALF_LIFE_HELP, show_default="auto", rich_help_panel=panels.DAYS
        ),
    ] = None,
    oracle: Annotated[
        str,
        Option(
            metavar="KIND",
            help="The solver that finds the order: exact (small shops only), search (local "
            "search), lp (a rounded linear program), or auto, which is exact where that is "
            "cheap and else search.",
            rich_help_panel=panels.SOLVER,
        ),
    ] = "auto",
) -> dict[str, Any]:
    """Collect the arguments of `plan_order` that `plan` and `backtest` share."""
    settings = opt.given(half_life=half_life, buying_share=buying_share, oracle=oracle)
    return settings | opt.instance_arguments(customers, capacity, max_assortment)


@with_options(day_filter=_day_filter, reading=opt.reading)
def fit(
    file: Annotated[
        Path,
        Argument(
            help="A CSV or Excel file: sales with the columns date, product and sold, or a log "
            "with the columns offered and choice."
        ),
    ],
    *,
    as_json: opt.Json = False,
    buying_share: opt.BuyingShare = None,
    customers: _Customers = None,
    half_life: Annotated[
        str, Option(metavar="DAYS", help=_HALF_LIFE_HELP, rich_help_panel=panels.DAYS)
    ] = "inf",
    day_filter: DayFilter,
    reading: dict[str, Any],
) -> None:
    """Estimate the demand for each product from your own records.

    From daily sales, it estimates the units a day that each product would sell
    if nothing ran out. From a log of what each customer was offered and chose,
    it estimates attractions: a product with attraction 0.5 is chosen half as
    often as buying nothing. Each estimate has a 95% interval.

    --buying-share, --customers, --half-life, --since and --skip apply only to
    daily sales. A cycle, below, is one day of those sales.

    Example:
      assortment-gym fit sales.csv --since 2025-01-01
    """
    settings = opt.instance_arguments(customers, None, None)
    history = read_history(file, **reading)
    if isinstance(history, Sales):
        settings |= {"buying_share": buying_share, "half_life": half_life}
        all_sales = without_stock_snapshot(history)
        counted = day_filter.apply(all_sales)
        sales_fit = fit_subset(counted, whole_file=all_sales, progress=True, **settings)
        unit = Calendar(all_sales.dates).unit
        _show(sales_fit.to_dict() if as_json else wording.of_sales(sales_fit, unit))
    elif settings or day_filter.left_out or buying_share is not None or half_life != "inf":
        raise ValueError(
            "--buying-share, --customers, --half-life, --since and --skip apply only to daily "
            f"sales, but {file} is a log of customers' choices; leave them out"
        )
    else:
        log_fit = fit_log(history)
        _show(log_fit.to_dict() if as_json else wording.of_log(log_fit))


@with_options(files=_files, settings=_settings, day_filter=_day_filter, reading=opt.reading)
def plan(
    *,
    files: Files,
    day: Annotated[
        str | None,
        Option(
            "--for",
            metavar="DATE",
            help="The day to order for, such as 2025-03-14. Needs --sales.",
            show_default="the next open day after the sales",
        ),
    ] = None,
    out: Annotated[
        Path | None,
        Option(
            metavar="PATH",
            help=_OUT_HELP.format(what="the order", name="order"),
            show_default="nothing is saved",
            rich_help_panel=panels.OUTPUT,
        ),
    ] = None,
    as_json: opt.Json = False,
    settings: dict[str, Any],
    day_filter: DayFilter,
    log: opt.Log = None,
    reading: dict[str, Any],
) -> None:
    """Work out how much of each product to order for one day.

    It estimates demand from your sales, and looks for the order with the highest
    expected profit, given that customers may switch when a product sells out. If
    the sales are weekly or monthly totals, the order is for a week or a month.
    In the options below, that period is called a cycle.

    Without --sales, give --customers, and either --log or a catalogue with an
    attraction column. `assortment-gym list` shows example files to try.

    Example:
      assortment-gym plan catalogue.csv --sales sales.csv --out order.xlsx
    """
    files = replace(files, log=log, reading=reading, day_filter=day_filter)
    need_sales = {name: settings.get(name) for name in ("buying_share", "half_life")}
    for as_typed in day_filter.left_out:  # such as "--skip 2025-03-14"
        flag, _, value = as_typed.partition(" ")
        need_sales[flag.removeprefix("--")] = value
    require_sales(files.sales, date=day, **need_sales)
    if files.sales is None and "arrivals" not in settings:
        raise BadParameter(
            "give daily sales with --sales, or the number of customers with --customers"
        )
    table = saving.table_path(out, "order", files) if out else None
    date = None if day is None else as_date(day)
    order = plan_order(files, date=date, progress=True, **settings)
    written = saving.save_order(order, table) if table else None
    _show(order.to_dict() if as_json else wording.of_order(order), written)


@with_options(files=_files, settings=_settings, day_filter=_day_filter, reading=opt.reading)
def backtest(
    *,
    files: Files,
    days: Annotated[
        int,
        Option(
            metavar="N",
            help="The number of days to replay, counted back from the end of the sales. Closed "
            "days do not count.",
        ),
    ] = 28,
    out: Annotated[
        Path | None,
        Option(
            metavar="PATH",
            help=_OUT_HELP.format(what="each day's profits", name="backtest"),
            show_default="nothing is saved",
            rich_help_panel=panels.OUTPUT,
        ),
    ] = None,
    as_json: opt.Json = False,
    settings: dict[str, Any],
    day_filter: DayFilter,
    reading: dict[str, Any],
    workers: opt.Workers = None,
) -> None:
    """Show what plan's orders would have earned on your recent days.

    It needs --sales. The order for each day (also called a cycle) uses only the
    earlier days, and is scored against what really sold. Two simple rules are
    scored too: ordering what sold on the same weekday last week, and ordering a
    quantile (percentile) of the sales on the last eight such weekdays.

    Example:
      assortment-gym backtest catalogue.csv --sales sales.csv --days 7
    """
    if files.sales is None:
        raise BadParameter("give daily sales with --sales")
    table = saving.table_path(out, "backtest", files) if out else None
    files = replace(files, reading=reading, day_filter=day_filter)
    result = run_backtest(files, days, workers, progress=True, **settings)
    written = saving.save_backtest(result, table) if table else None
    _show(result.to_dict() if as_json else wording.of_backtest(result), written)


def _show(
    content: dict[str, Any] | wording.Printout, written: tuple[Path, Path] | None = None
) -> None:
    """Print a result as JSON, or as text followed by the paths of its table and its chart."""
    if isinstance(content, dict):
        print_json(content)
        return
    if content.rows:
        print_report(content)
    else:
        print(content.title, *content.remarks, sep="\n")
    if written:
        table, chart = written
        print(f"Wrote {table} and {chart}")
