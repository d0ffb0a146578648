import datetime
import json
from pathlib import Path

import numpy as np
import pytest

from assortment_gym.cli import main
from assortment_gym.retail.ordering import backtest, wording
from assortment_gym.retail.ordering.dates import DayFilter
from assortment_gym.retail.ordering.plan import Files, plan_order
from tests.trading import MONDAY

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
NAMES, DAYS = ("Rye", "Bun"), 66
SOLD = np.random.default_rng(0).poisson([14, 6], (DAYS, 2)) + 1


def write(path, **tables):
    rows = [
        [MONDAY + datetime.timedelta(day), name, *(table[day, n] for table in tables.values())]
        for day in range(len(tables["sold"]))
        for n, name in enumerate(NAMES)
    ]
    lines = (",".join(map(str, row)) + "\n" for row in [["date", "product", *tables], *rows])
    Path(path).write_text("".join(lines))
    return Path(path)


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("shop.csv").write_text("product,price,cost,salvage\nBun,2,1.2,0\nRye,4,1.5,0.5\n")


@pytest.fixture
def orders(monkeypatch):
    """Every order that a backtest makes."""
    made = []

    def recorded(*arguments, **settings):
        made.append(plan_order(*arguments, **settings))
        return made[-1]

    monkeypatch.setattr(backtest, "plan_order", recorded)
    return made


def test_profits_are_those_of_plan_on_the_earlier_days_and_of_the_two_rules(capsys):
    stocked = np.broadcast_to([13, 30], SOLD.shape)
    sold = np.minimum(SOLD, stocked)
    write("sales.csv", sold=sold, stocked=stocked)
    command = "backtest shop.csv --sales sales.csv --days 3 --buying-share 0.2"
    assert main(f"{command} --json --out .".split()) == 0
    result = json.loads(capsys.readouterr().out)

    prices, costs, salvage = np.array([[4, 2], [1.5, 1.2], [0.5, 0]])
    totals = np.zeros((3, 2))
    for day in range(DAYS - 3, DAYS):
        before = write("before.csv", sold=sold[:day], stocked=stocked)
        alike = sold[day % 7 : day : 7][-8:]
        ratios = enumerate((prices - costs) / (prices - salvage))
        shelves = [
            plan_order(Files(Path("shop.csv"), before), buying_share=0.2).levels[::-1],
            [np.quantile(alike[:, n], ratio, method="inverted_cdf") for n, ratio in ratios],
            alike[-1],
        ]
        for high, demand in enumerate([sold[day], np.where(sold[day] == [13, 30], 99, sold[day])]):
            units = np.minimum(shelves, demand)
            totals[:, high] += units @ prices + (shelves - units) @ salvage - shelves @ costs
    foresight = (sold[-3:] @ (prices - costs)).sum()
    assert (result["format"], result["days"]) == (1, 3)
    assert list(result["rules"]) == ["plan", "weekday_quantile", "last_week"]
    for rule, (low, high) in zip(result["rules"].values(), totals, strict=True):
        expected = {"profit": low, "profit_high": high, "share_of_foresight": low / foresight}
        assert rule == pytest.approx(expected)
    assert totals[0, 1] > totals[0, 0]
    assert len(Path("backtest.csv").read_text().splitlines()) == 4
    assert Path("backtest.png").read_bytes().startswith(b"\x89PNG")


def test_many_sell_outs_are_warned_of_and_give_a_second_column():
    stocked = np.broadcast_to([11, 30], SOLD.shape)
    write("sales.csv", sold=np.minimum(SOLD, stocked), stocked=stocked)
    with pytest.warns(UserWarning, match="sold out on 50%"):
        result = backtest.run_backtest(
            Files(Path("shop.csv"), Path("sales.csv")), 1, buying_share=0.2
        )
    assert "high profit" in wording.of_backtest(result).header


@pytest.mark.parametrize("change", ["sales", "prices", "silence"])
def test_nothing_from_the_day_itself_or_later_reaches_its_order(orders, change):
    first, sold, prices = DAYS - 8, SOLD.copy(), np.full(SOLD.shape, 3.0)
    sold[first - 1, 1] = 0
    path = write("a.csv", sold=sold[: first + 1], price=prices)
    backtest.run_backtest(Files(0.4, path), 1, buying_share=0.2)
    if change == "sales":  # enough to choose a short half-life
        sold[first:] *= 3
    elif change == "prices":
        prices[first:] = 9
    else:  # which shows in the end that the product had gone the day before
        sold[first:, 1] = 0
    backtest.run_backtest(Files(0.4, write("b.csv", sold=sold, price=prices)), 8, buying_share=0.2)
    alone, last, first_of_many = (each.to_dict() for each in orders[:3])
    assert first_of_many == alone
    assert {
        "sales": last["half_life"] and not alone["half_life"],
        "prices": last["expected_profit"] > 2 * alone["expected_profit"],
        "silence": last["stopped"] == ["Bun"],
    }[change]


def test_stock_on_hand_today_reaches_no_earlier_order(orders):
    Path("shop.csv").write_text("product,price,cost,on_hand\nRye,3,1,500\nBun,3,1,0\n")
    with pytest.warns(UserWarning, match="on_hand is not used"):
        backtest.run_backtest(Files(Path("shop.csv"), write("sales.csv", sold=SOLD)), 1)
    assert orders[0].levels[0] < 20


def test_simple_rules_keep_to_the_same_cases():
    Path("shop.csv").write_text("product,price,cost,case_pack\nRye,3,1,100\nBun,3,1,100\n")
    result = backtest.run_backtest(Files(Path("shop.csv"), write("sales.csv", sold=SOLD)), 1)
    assert {rule["profit"] for rule in result.to_dict()["rules"].values()} == {0}


def test_till_export_alone_gives_the_order_of_its_catalogue(capsys):
    prices = np.where(np.arange(DAYS)[:, None] < 40, [3, 1], [4, 2])
    write("till.csv", sold=SOLD, revenue=SOLD * prices)
    Path("shop.csv").write_text("product,price,cost\nRye,4,1\nBun,2,0.5\n")
    outputs = []
    for money in ("--cost-share 0.25", "shop.csv"):
        assert main(f"plan {money} --sales till.csv --json".split()) == 0
        outputs.append(json.loads(capsys.readouterr().out))
    assert outputs[0] == outputs[1]


@pytest.mark.slow
def test_several_processes_give_the_same_days():
    files = Files(Path("shop.csv"), write("sales.csv", sold=SOLD))
    assert (
        backtest.run_backtest(files, 9, workers=2).columns
        == backtest.run_backtest(files, 9).columns
    )


@pytest.mark.parametrize(
    ("days_sold", "options", "reason"),
    [
        ([DAYS - 1], {}, "did not sell before 2025-03-12"),
        ([DAYS - 2, DAYS - 1], {"skip": ["2025-03-12"]}, "did not sell before 2025-03-11"),
        ([3], {"since": "2025-02-01"}, "sold only on 2025-01-09"),
        ([3, 4], {"since": "2025-02-01"}, "did not sell on the days that were used"),
        ([], {}, "never sold"),
    ],
)
def test_product_is_said_never_to_have_sold_only_if_the_whole_file_has_no_sale_of_it(
    days_sold, options, reason
):
    sold = SOLD * [1, 0]
    sold[days_sold, 1] = 2
    files = Files(
        Path("shop.csv"), write("sales.csv", sold=sold), day_filter=DayFilter.of(**options)
    )
    with pytest.warns(UserWarning, match="'Bun'") as caught:
        backtest.run_backtest(files, 1, buying_share=0.2)
    said = "\n".join(str(each.message) for each in caught)
    assert f"'Bun' {reason}" in said
    assert ("never sold" in said) == (not days_sold)


def test_product_first_priced_on_the_replayed_day_is_not_said_to_have_no_price_in_the_file():
    rows = [f"2025-03-{day:02},Bun,{10 + day % 3},2" for day in range(1, 16)]
    path = Path("till.csv")
    path.write_text("\n".join(["date,product,sold,price", *rows, "2025-03-15,Tart,5,3"]))
    with pytest.warns(
        UserWarning, match="before the day of the order has no price for them: 'Tart'"
    ):
        backtest.run_backtest(Files(0.4, path), 1, buying_share=0.2)
