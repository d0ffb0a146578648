"""The commands of a researcher. Each imports its function when it runs, so `--help` is quick."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from assortment_gym.agents import AGENTS
from assortment_gym.agents.rl.extra import ALGORITHMS
from assortment_gym.cli import options as opt
from assortment_gym.cli.tables import print_json, print_table
from assortment_gym.data import example_shop
from assortment_gym.output.display import cell_text
from assortment_gym.scenarios import SCENARIOS


def list_names() -> None:
    """List the scenarios and the agents."""
    scenarios = [
        (name, each.envelope.products, round(each.envelope.arrivals.expected), each.description)
        for name, each in SCENARIOS.items()
    ]
    print_table("Scenarios", ("name", "products", "customers", "what it is"), scenarios)
    print()
    agents = [
        *AGENTS.items(),
        (", ".join(ALGORITHMS), "Stable-Baselines3, learning online; needs the rl extra."),
        ("FILE.zip", "A model that train saved."),
        ("module:factory", "Your own agent, made by factory(env, seed)."),
    ]
    print_table("Agents", ("name", "what it does"), agents)
    print("\nA made-up shop to try plan and fit on", *example_shop(), sep="\n")


def compare(
    scenario: opt.Scenario = "small-1",
    agents: Annotated[
        str, Option(help="Names from `list`, separated by commas; options as in 'ucb(oracle=lp)'.")
    ] = "thompson,ucb,ucb-v-only,greedy",
    cycles: Annotated[int | None, Option(help="Cycles a run.", show_default="the horizon")] = None,
    seeds: Annotated[int, Option(help="Runs of each agent.")] = 10,
    seed: Annotated[int, Option(help="The first run's seed.")] = 0,
    out: Annotated[Path | None, Option(help="A folder for the results, and to resume in.")] = None,
    workers: opt.Workers = None,
    scheduler: opt.Scheduler = None,
    customers: opt.Customers = None,
    capacity: opt.Capacity = None,
    max_assortment: opt.MaxAssortment = None,
    carryover: opt.Carryover = False,
    holding_cost: opt.HoldingCost = 0.0,
    log: opt.Log = None,
    encoding: opt.Encoding = None,
    decimal: opt.Decimal = None,
    as_json: opt.Json = False,
) -> None:
    """Race agents on the same customers."""
    from assortment_gym import benchmarks

    arguments = opt.instance_arguments(customers, capacity, max_assortment)
    summary = benchmarks.compare(
        opt.scenario_from(scenario, log, encoding, decimal, **arguments),
        agents,
        cycles,
        seeds,
        seed=seed,
        out=out,
        workers=workers,
        scheduler=scheduler,
        progress=True,
        carryover=carryover or None,
        holding_cost=holding_cost,
        **arguments,
    ).summary
    if as_json:
        print_json(summary)
        return
    _print_race(summary)
    if out:
        print(f"Wrote summary.json, runs.csv and regret.png to {out}")


def _print_race(summary: Mapping[str, Any]) -> None:
    settings, agents = summary["settings"], summary["agents"]
    rows = [
        (
            label,
            "memorised" if totals["memorised"] else totals["protocol"],
            *(totals[key] for key in ("regret", "profit", "score")),
            totals["seconds_per_decision"] * 1e6,
        )
        for label, totals in agents.items()
    ]
    title = f"{settings['scenario']}, {settings['cycles']:,} cycles, {len(settings['seeds'])} seeds"
    header = ("agent", "protocol", "regret", "profit", "score", "µs/decision")
    print_table(f"{title}: means with 95% intervals", header, rows)
    print(f"Regret is against {summary['regret_against']}. Score: random 0, clairvoyant 1.")
    for label, totals in agents.items():
        if totals["regret_from"] != "expected profit":
            print(f"{label!r} played too many plans to evaluate: regret is from realised profit.")
        if totals["memorised"]:
            print(f"{label!r} was pretrained on this very instance, so it has memorised it.")


def reproduce(
    parts: Annotated[
        list[str] | None,
        Argument(help="small, sushi, random, estimators, counterexample, extensions; default all."),
    ] = None,
    quick: opt.Quick = False,
    out: Annotated[
        Path | None,
        Option(
            help="A folder for figures and data, and to resume in.", show_default="results/paper"
        ),
    ] = None,
    workers: opt.Workers = None,
    scheduler: opt.Scheduler = None,
) -> None:
    """Run the experiments of Liang, Mao and Wang."""
    from assortment_gym import benchmarks

    out = out or Path("results/paper-quick" if quick else "results/paper")
    findings = benchmarks.reproduce(
        parts or (), out=out, quick=quick, workers=workers, scheduler=scheduler, progress=True
    )
    for part, rows in findings.items():
        header = [name.replace("_", " ") for name in rows[0]]
        print_table(part, header, (list(row.values()) for row in rows))
        print()
    print(f"Wrote the figures and their data to {out}")


def train(
    scenario: opt.Scenario = "meta-small",
    algorithm: Annotated[str, Option(help=f"One of {', '.join(ALGORITHMS)}.")] = "ppo",
    steps: Annotated[int | None, Option(help="Cycles in all.", show_default="by algorithm")] = None,
    out: Annotated[Path, Option(help="The model file.")] = Path("results/model.zip"),
    seed: Annotated[int, Option(help="Fixes the weights, the exploration and the draws.")] = 0,
    envs: Annotated[int | None, Option(help="Envs at once.", show_default="by algorithm")] = None,
    network: Annotated[str | None, Option(help="shared (PPO's and A2C's default) or mlp.")] = None,
    cycles: Annotated[int | None, Option(help="Cycles an episode.")] = None,
    customers: opt.Customers = None,
    capacity: opt.Capacity = None,
    max_assortment: opt.MaxAssortment = None,
    carryover: opt.Carryover = False,
    holding_cost: opt.HoldingCost = 0.0,
    log: opt.Log = None,
    encoding: opt.Encoding = None,
    decimal: opt.Decimal = None,
) -> None:
    """Pretrain an RL model, and save it for compare."""
    from assortment_gym import benchmarks

    arguments = opt.instance_arguments(customers, capacity, max_assortment)
    training = benchmarks.train(
        opt.scenario_from(scenario, log, encoding, decimal, **arguments),
        algorithm,
        steps,
        out=out,
        seed=seed,
        envs=envs,
        network=network,
        progress=True,
        horizon=cycles,
        carryover=carryover or None,
        holding_cost=holding_cost,
        **arguments,
    )
    first, last = (cell_text(training.profit_per_cycle[end]) for end in (0, -1))
    print(f"Profit per cycle went from {first} to {last} in {training.steps[-1]:,} steps.")
    print(f"Wrote {training.path}, and its learning curve beside it")


def speed(quick: opt.Quick = False, as_json: opt.Json = False) -> None:
    """Measure speed against peers, in one run."""
    from assortment_gym.benchmarks.speed import measure_speed

    ratios = measure_speed(quick, progress=True)
    if as_json:
        print_json({"format": 1, "ratios": [vars(ratio) for ratio in ratios]})
        return
    rows = [
        (
            ratio.what,
            "not installed" if ratio.value is None else ratio.value,
            f"≥ {ratio.at_least}" if ratio.at_least else ratio.at_most and f"≤ {ratio.at_most}",
        )
        for ratio in ratios
    ]
    print_table("Speed, with random actions and all checks on", ("ratio", "is", "target"), rows)
