"""The commands for a shop's own files: `fit`, `plan` and `backtest`. See docs/shop.md.

Each private function with options defines a group of them. `with_options` adds the group to a
command, and passes the function's result to the command's parameter of the given name.
"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, BadParameter, Option

from assortment_gym.cli import options as opt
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
    "Columns product, price, and perhaps cost, salvage, capacity, attraction, on_hand, minimum, "
    "case_pack. Not needed with --cost-share."
)
_HALF_LIFE_HELP = "The age at which a day counts half: days, auto or inf."
_OUT_HELP = "A .csv or .xlsx, or a folder for {}.csv. A chart goes beside."


def _day_filter(
    since: Annotated[str | None, Option(metavar="DATE", help="Leave out earlier days.")] = None,
    skip: Annotated[
        list[str] | None, Option(metavar="DATE", help="Leave out a day, or FROM..TO. Repeats.")
    ] = None,
) -> DayFilter:
    """Collect the options that leave days of the sales out."""
    return DayFilter.of(since, skip or ())


def _files(
    catalogue: Annotated[Path | None, Argument(help=_CATALOGUE_HELP)] = None,
    sales: opt.Sales = None,
    cost_share: Annotated[
        float | None,
        Option(help="Take the latest prices in the sales, and this share, as 0.4, for the costs."),
    ] = None,
) -> Files:
    """Collect the sales, and either a catalogue or the cost share that stands in for one."""
    require_sales(sales, cost_share=cost_share)
    if catalogue is not None and cost_share is not None:
        raise BadParameter("--cost-share stands in for a catalogue; give only one of the two")
    if catalogue is not None:
        return Files(catalogue, sales)
    if cost_share is not None:
        return Files(cost_share, sales)
    raise BadParameter("missing argument CATALOGUE; or give --sales and --cost-share")


def _settings(
    half_life: Annotated[
        str | None, Option(metavar="DAYS", help=_HALF_LIFE_HELP, show_default="auto")
    ] = None,
    buying_share: opt.BuyingShare = None,
    customers: opt.Customers = None,
    capacity: opt.Capacity = None,
    max_assortment: opt.MaxAssortment = None,
    oracle: Annotated[str, Option(help="auto, exact, search or lp.")] = "auto",
) -> dict[str, Any]:
    """Collect the arguments of `plan_order` that `plan` and `backtest` share."""
    settings = opt.given(half_life=half_life, buying_share=buying_share, oracle=oracle)
    return settings | opt.instance_arguments(customers, capacity, max_assortment)


@with_options(day_filter=_day_filter, reading=opt.reading)
def fit(
    file: Annotated[
        Path,
        Argument(help="Daily sales (date, product, sold), or a log of choices (offered, choice)."),
    ],
    *,
    buying_share: opt.BuyingShare = None,
    customers: opt.Customers = None,
    half_life: Annotated[str, Option(metavar="DAYS", help=_HALF_LIFE_HELP)] = "inf",
    day_filter: DayFilter,
    reading: dict[str, Any],
    as_json: opt.Json = False,
) -> None:
    """Estimate demand from daily sales, or attractions from a log."""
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
            "--buying-share, --customers, --half-life, --since and --skip are for daily sales; "
            f"{file} is a log"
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
        Option("--for", metavar="DATE", help="As 2025-03-14.", show_default="the next open day"),
    ] = None,
    log: opt.Log = None,
    settings: dict[str, Any],
    day_filter: DayFilter,
    reading: dict[str, Any],
    out: Annotated[Path | None, Option(help=_OUT_HELP.format("order"))] = None,
    as_json: opt.Json = False,
) -> None:
    """Say what to order for one cycle."""
    files = replace(files, log=log, reading=reading, day_filter=day_filter)
    need_sales = {name: settings.get(name) for name in ("buying_share", "half_life")}
    for as_typed in day_filter.left_out:  # such as "--skip 2025-03-14"
        flag, _, value = as_typed.partition(" ")
        need_sales[flag.removeprefix("--")] = value
    require_sales(files.sales, date=day, **need_sales)
    if files.sales is None and "arrivals" not in settings:
        raise BadParameter("give daily sales with --sales, or how many come with --customers")
    table = saving.table_path(out, "order", files) if out else None
    date = None if day is None else as_date(day)
    order = plan_order(files, date=date, progress=True, **settings)
    written = saving.save_order(order, table) if table else None
    _show(order.to_dict() if as_json else wording.of_order(order), written)


@with_options(files=_files, settings=_settings, day_filter=_day_filter, reading=opt.reading)
def backtest(
    *,
    files: Files,
    days: Annotated[int, Option(help="How many of the last open days to replay.")] = 28,
    settings: dict[str, Any],
    day_filter: DayFilter,
    reading: dict[str, Any],
    out: Annotated[Path | None, Option(help=_OUT_HELP.format("backtest"))] = None,
    workers: opt.Workers = None,
    as_json: opt.Json = False,
) -> None:
    """Replay your last weeks, and set plan's profit beside two simple rules'."""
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
