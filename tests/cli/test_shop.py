import csv
import json
import re
from pathlib import Path

import openpyxl
import pytest

from assortment_gym import Instance, solve
from assortment_gym.cli import main
from assortment_gym.data import example_shop, read_catalogue
from assortment_gym.retail.reading.bakery import example_sales

CATALOGUE, LOG = map(str, example_shop())
SALES = str(example_sales())
ODD_NAMES = ["=1+1", "[red]", "$x^$", "007", "Crème brûlée", ":smile:"]


def test_fit_recovers_the_example_shops_attractions(run):
    fit = json.loads(run("fit --json", LOG).out)
    assert fit["format"] == 1
    assert fit["products"]["Baguette"]["low"] < 0.9 < fit["products"]["Baguette"]["high"]
    assert "Crème brûlée" in run("fit", LOG).out


def test_fit_warns_on_stderr_and_keeps_its_json_clean(run, tmp_path):
    (tmp_path / "log.csv").write_text("offered,choice\na|b,a\na|b,\n")
    out, err = run("fit log.csv --json")
    assert json.loads(out)["products"]["b"]["attraction"] == 0
    assert err.startswith("warning: 'b' was never chosen")


def test_plan_is_the_solvers_and_names_stay_text(run, tmp_path):
    rows = "".join(f"{name},{price},1,0.3\n" for price, name in enumerate(ODD_NAMES, start=2))
    (tmp_path / "shop.csv").write_text("product,price,cost,attraction\n" + rows, encoding="utf-8")
    command = "plan shop.csv --customers negative_binomial:4,0.4 --capacity 6 --max-assortment 4"
    arrivals = {"kind": "negative_binomial", "r": 4, "p": 0.4}
    best = solve(Instance(0.3, range(2, 8), 1, arrivals=arrivals, capacity=6, max_assortment=4))
    order = json.loads(run(command + " --json").out)
    assert order["levels"] == dict(zip(ODD_NAMES, best.levels, strict=True))
    assert order["expected_profit"] == order["upper_bound"] == best.expected_profit

    out = run(command + " --out order").out
    assert all(name in out for name in [*ODD_NAMES, "proven optimal"])
    with (tmp_path / "order/order.csv").open(encoding="utf-8-sig") as file:
        written = list(csv.DictReader(file))
    assert [row["product"] for row in written] == ["'=1+1", *ODD_NAMES[1:]]
    assert sum(float(row["expected_profit"]) for row in written) == pytest.approx(
        best.expected_profit
    )
    assert (tmp_path / "order/order.png").read_bytes().startswith(b"\x89PNG")


def test_workbook_holds_the_order_and_no_formula(run):
    rows = "".join(f"{name},3,1,0.3\n" for name in ODD_NAMES)
    Path("shop.csv").write_text("product,price,cost,attraction\n" + rows, encoding="utf-8")
    order = json.loads(run("plan shop.csv --customers 12 --out order.xlsx --json").out)
    header, *cells = openpyxl.load_workbook("order.xlsx").active.iter_rows()
    assert [cell.value for cell in header[:2]] == ["product", "units"]
    assert {name.value: units.value for name, units, *_ in cells} == order["levels"]
    assert {name.data_type for name, *_ in cells} == {"s"}
    assert Path("order.png").is_file()


def test_fit_of_the_example_sales_finds_the_catalogues_shop(run):
    fit = json.loads(run("fit --json", SALES).out)
    catalogue = read_catalogue(CATALOGUE)
    weight = 3 + sum(catalogue.attractions)
    assert fit["buying_share"]["low"] < 1 - 3 / weight < fit["buying_share"]["high"]
    demands = [fit["products"][name]["demand"] for name in catalogue.names]
    assert demands == pytest.approx([125 * v / weight for v in catalogue.attractions], rel=0.2)
    assert "Monday" not in fit["traffic"]["weekdays"]


def test_plan_from_sales_needs_nothing_else_and_says_what_it_gains(run):
    out, err = run("plan", CATALOGUE, "--sales", SALES)
    assert not err
    assert "for Saturday 2025-07-05" in out
    assert "more than your usual stock" in out
    assert re.search(r"estimated demand, no other order would earn over [01]\.\d% more", out)
    assert "Sell-outs have been costing" in out
    assert "optimal" not in out


def test_quiet_weekday_gets_a_smaller_order(run):
    command = (
        "plan --buying-share 0.7 --since 2025-06-01 --json",
        CATALOGUE,
        "--sales",
        SALES,
        "--for",
    )
    tuesday, saturday = (json.loads(run(*command, day).out) for day in ("2025-07-08", "2025-07-12"))
    assert sum(tuesday["order"].values()) < 0.75 * sum(saturday["order"].values())
    assert tuesday["upper_bound"] > tuesday["expected_profit"] > tuesday["expected_gain"] > 0
    assert tuesday["buying_share"] == {"estimate": 0.7, "low": 0.7, "high": 0.7}


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("fit", "missing argument"),
        ("fit gone.csv", "gone.csv"),
        ("fit log.csv --buying-share 0.5", "is a log"),
        ("fit sales.csv --buying-share 70", "below 1"),
        ("fit sales.csv --buying-share 0", "at least"),
        ("fit sales.csv --customers 2", "does not fit the number of customers"),
        ("fit sales.csv --column sold", "ROLE=HEADER"),
        ("fit sales.csv --column sold=a --column sold=b", "a or b"),
        ("fit sales.csv --where =1", "HEADER=VALUE"),
        ("plan", "missing argument"),
        ("plan shop.csv", "--sales.*--customers"),
        ("plan shop.csv --customers poison:3", "poisson"),
        ("plan shop.csv --customers negative_binomial:3", "R,P"),
        ("plan shop.csv --customers 2000000", "1,000,000"),
        ("plan shop.csv --customers 3 --capacity -1", "capacity"),
        ("plan shop.csv --customers 3 --log log.csv", "none of its products is in log.csv"),
        ("plan shop.csv --customers 3 --out shop.csv", "overwrite"),
        ("plan shop.csv --customers 3 --out order.xls", "xlsx"),
        ("plan shop.csv --customers 3 --for 2025-03-14", "needs sales"),
        ("plan shop.csv --sales sales.csv --out sales.csv", "overwrite"),
        ("plan shop.csv --sales sales.csv --log log.csv", "not both"),
        ("plan shop.csv --sales sales.csv --for 3/4/25", "2025-03-14"),
        ("plan shop.csv --sales sales.csv --oracle best", "exact"),
        ("plan shop.csv --sales sales.csv --half-life soon", "auto, inf or at least 1"),
        ("plan shop.csv --sales sales.csv --half-life nan", "auto, inf or at least 1"),
        ("plan shop.csv --customers 3 --half-life 7", "half-life.*needs sales"),
        ("plan shop.csv --customers 3 --skip 2025-03-01", "skip.*needs sales"),
        ("plan shop.csv --sales sales.csv --since 2025-04-01", "no day is left"),
        ("plan shop.csv --sales sales.csv --skip 2025-03-02..2025-03-01", "ends before"),
        ("plan shop.csv --sales sales.csv --cost-share 0.4", "only one"),
        ("plan --cost-share 0.4", "needs sales"),
        ("plan --sales sales.csv --cost-share 0.4", "no column gives prices"),
        ("plan --sales sales.csv --cost-share 40", "below 1"),
        ("fit log.csv --since 2025-03-01", "is a log"),
        ("backtest shop.csv", "--sales"),
        ("backtest shop.csv --sales sales.csv", "28 of its 2 open days"),
    ],
)
def test_mistake_gets_one_line_that_names_the_cause(command, cause, run, capsys):
    Path("shop.csv").write_text("product,price,cost,attraction\na,2,1,1\n")
    Path("log.csv").write_text("offered,choice\nb|c,\n")
    Path("sales.csv").write_text("date,product,sold\n2025-03-01,a,3\n2025-03-02,a,5\n")
    assert main(command.split()) in (1, 2)
    out, err = capsys.readouterr()
    (line,) = err.splitlines()
    assert not out
    assert re.match(f"error: .*{cause}", line, re.I)


def test_column_names_the_cost_that_the_plan_would_lack(run):
    Path("shop.csv").write_text(
        "product,price,supply_price,attraction\nRye,4.2,3.0,0.5\nBagel,1.5,0.45,0.9\n"
    )
    assert "supply_price" in run("plan shop.csv --customers poisson:80").err
    out, err = run("plan shop.csv --customers poisson:80 --column cost=supply_price")
    assert not err
    assert "Order 47 units" in out
    assert "Expected profit: 44.60" in out


def test_order_is_in_whole_cases_on_top_of_the_stock_on_hand(run):
    Path("shop.csv").write_text(
        "product,price,cost,attraction,on_hand,case_pack,min_order\n"
        "Rye,4.2,1.5,0.5,7,12,12\nBagel,1.5,0.45,0.9,5,24,24\n"
    )
    order = json.loads(run("plan shop.csv --customers poisson:80 --json --out .").out)
    assert order["order"] == {"Rye": 12, "Bagel": 24}
    assert order["levels"] == {"Rye": 19, "Bagel": 29}
    assert Path("order.csv").read_text().splitlines()[1].startswith("Rye,12,7,")


def test_options_reach_both_files_and_what_one_lacks_is_named(run):
    Path("shop.csv").write_text("Ware,Preis,cost\nWater,2,0.5\nTea,3,1\n")
    Path("sales.csv").write_text(
        "Machine,Ware,Tag,Menge\nHall,Water,03/04/25,9\nGym,Water,03/04/25,90\n"
        "Hall,Cola,03/04/25,2\nHall,Water,04/04/25,11\n"
    )
    reading = (
        "--column product=Ware --column date=Tag --column sold=Menge --where Machine=Hall "
        "--date-order dmy --json"
    )
    fit = json.loads(run(f"fit sales.csv {reading}").out)
    assert [each["demand"] for each in fit["products"].values()] == pytest.approx([10, 1], rel=0.01)
    out, err = run(f"plan shop.csv --sales sales.csv --column price=Preis {reading}")
    order = json.loads(out)
    assert (order["date"], order["order"]) == ("2025-04-05", {"Water": 12})
    assert re.search("left out.*'Cola'\n.*left out.*'Tea'", err)
