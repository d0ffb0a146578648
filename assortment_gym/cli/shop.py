"""The commands of an analyst."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, BadParameter, Option

from assortment_gym.cli import options as opt
from assortment_gym.cli.options import with_options
from assortment_gym.cli.tables import print_json, print_report
from assortment_gym.retail.fitting.calendar import Calendar
from assortment_gym.retail.fitting.fit import fit_part
from assortment_gym.retail.fitting.log_fit import fit_log
from assortment_gym.retail.fitting.stock_records import without_snapshot
from assortment_gym.retail.ordering import saving, wording
from assortment_gym.retail.ordering.backtest import run_backtest
from assortment_gym.retail.ordering.period import Period
from assortment_gym.retail.ordering.plan import Files, plan_order
from assortment_gym.retail.own_shop import as_date, require_sales
from assortment_gym.retail.reading.history import read_history
from assortment_gym.retail.reading.sales.daily import Sales

_CATALOGUE = (
    "Columns product, price, and perhaps cost, salvage, capacity, attraction, on_hand, minimum, "
    "case_pack. Not needed with --cost-share."
)
_HALF_LIFE = "The age at which a day counts half: days, auto or inf."
_OUT = "A .csv or .xlsx, or a folder for {}.csv. A chart goes beside."


def _period(
    since: Annotated[str | None, Option(metavar="DATE", help="Leave out earlier days.")] = None,
    skip: Annotated[
        list[str] | None, Option(metavar="DATE", help="Leave out a day, or FROM..TO. Repeats.")
    ] = None,
) -> Period:
    return Period.of(since, skip or ())


def _files(
    catalogue: Annotated[Path | None, Argument(help=_CATALOGUE)] = None,
    sales: opt.Sales = None,
    cost_share: Annotated[
        float | None,
        Option(help="Take the latest prices in the sales, and this share, as 0.4, for the costs."),
    ] = None,
) -> Files:
    require_sales(sales, cost_share=cost_share)
    if catalogue is not None and cost_share is not None:
        raise BadParameter("--cost-share stands in for a catalogue; give only one of the two")
    if (money := catalogue or cost_share) is None:
        raise BadParameter("missing argument CATALOGUE; or give --sales and --cost-share")
    return Files(money, sales)


def _settings(
    half_life: Annotated[
        str | None, Option(metavar="DAYS", help=_HALF_LIFE, show_default="auto")
    ] = None,
    buying_share: opt.BuyingShare = None,
    customers: opt.Customers = None,
    capacity: opt.Capacity = None,
    max_assortment: opt.MaxAssortment = None,
    oracle: Annotated[str, Option(help="auto, exact, search or lp.")] = "auto",
) -> dict[str, Any]:
    settings = opt.given(half_life=half_life, buying_share=buying_share, oracle=oracle)
    return settings | opt.instance_arguments(customers, capacity, max_assortment)


@with_options(period=_period, reading=opt.reading)
def fit(
    file: Annotated[
        Path,
        Argument(help="Daily sales (date, product, sold), or a log of choices (offered, choice)."),
    ],
    *,
    buying_share: opt.BuyingShare = None,
    customers: opt.Customers = None,
    half_life: Annotated[str, Option(metavar="DAYS", help=_HALF_LIFE)] = "inf",
    period: Period,
    reading: dict[str, Any],
    as_json: opt.Json = False,
) -> None:
    """Estimate demand from daily sales, or attractions from a log."""
    known = opt.instance_arguments(customers, None, None)
    history = read_history(file, **reading)
    if isinstance(history, Sales):
        known |= {"buying_share": buying_share, "half_life": half_life}
        whole = without_snapshot(history)
        demand = fit_part(period.within(whole), whole=whole, progress=True, **known)
        _show(demand.to_dict() if as_json else wording.of_sales(demand, Calendar(whole.dates).unit))
    elif known or period.left_out or buying_share is not None or half_life != "inf":
        raise ValueError(
            "--buying-share, --customers, --half-life, --since and --skip are for daily sales; "
            f"{file} is a log"
        )
    else:
        tastes = fit_log(history)
        _show(tastes.to_dict() if as_json else wording.of_log(tastes))


@with_options(files=_files, settings=_settings, period=_period, reading=opt.reading)
def plan(
    *,
    files: Files,
    day: Annotated[
        str | None,
        Option("--for", metavar="DATE", help="As 2025-03-14.", show_default="the next open day"),
    ] = None,
    log: opt.Log = None,
    settings: dict[str, Any],
    period: Period,
    reading: dict[str, Any],
    out: Annotated[Path | None, Option(help=_OUT.format("order"))] = None,
    as_json: opt.Json = False,
) -> None:
    """Say what to order for one cycle."""
    files = replace(files, log=log, reading=reading, period=period)
    for_sales = {name: settings.get(name) for name in ("buying_share", "half_life")}
    for_sales |= {option.split()[0][2:]: True for option in period.left_out}
    require_sales(files.sales, date=day, **for_sales)
    if files.sales is None and "arrivals" not in settings:
        raise BadParameter("give daily sales with --sales, or how many come with --customers")
    table = out and saving.table_path(out, "order", files)
    order = plan_order(files, date=None if day is None else as_date(day), progress=True, **settings)
    written = saving.save_order(order, table) if table else None
    _show(order.to_dict() if as_json else wording.of_order(order), written)


@with_options(files=_files, settings=_settings, period=_period, reading=opt.reading)
def backtest(
    *,
    files: Files,
    days: Annotated[int, Option(help="How many of the last open days to replay.")] = 28,
    settings: dict[str, Any],
    period: Period,
    reading: dict[str, Any],
    out: Annotated[Path | None, Option(help=_OUT.format("backtest"))] = None,
    workers: opt.Workers = None,
    as_json: opt.Json = False,
) -> None:
    """Replay your last weeks, and set plan's profit beside two simple rules'."""
    if files.sales is None:
        raise BadParameter("give daily sales with --sales")
    table = out and saving.table_path(out, "backtest", files)
    files = replace(files, reading=reading, period=period)
    result = run_backtest(files, days, workers, progress=True, **settings)
    written = saving.save_backtest(result, table) if table else None
    _show(result.to_dict() if as_json else wording.of_backtest(result), written)


def _show(
    content: dict[str, Any] | wording.Printout, written: tuple[Path, Path] | None = None
) -> None:
    if isinstance(content, dict):
        print_json(content)
        return
    if content.rows:
        print_report(content)
    else:
        print(content.title, *content.remarks, sep="\n")
    if written:
        print("Wrote {} and {}".format(*written))
