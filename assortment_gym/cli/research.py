"""A researcher's commands: `list`, `compare`, `suite`, `reproduce`, `train` and `speed`.

A command's docstring is its text in `--help`. Each command imports the benchmarks only when it
runs, because that import is slow and `--help` should be quick.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from assortment_gym.agents import AGENTS
from assortment_gym.agents.rl.extra import ALGORITHMS, PRETRAINED
from assortment_gym.cli import options as opt
from assortment_gym.cli.options import EnvOptions, env_options, with_options
from assortment_gym.cli.tables import print_agents, print_json, print_table
from assortment_gym.output.text import cell_text, printable
from assortment_gym.retail.reading.bakery import example_sales, example_shop
from assortment_gym.scenarios import SCENARIOS

if TYPE_CHECKING:
    from assortment_gym.benchmarks import Comparison
    from assortment_gym.benchmarks.suite.suite_result import SuiteResult


def list_names() -> None:
    """List the scenarios and the agents."""
    scenarios = []
    for name, scenario in SCENARIOS.items():
        instance = scenario.bounding_instance
        customers = round(instance.arrivals.expected)
        scenarios.append((name, instance.products, customers, scenario.description))
    print_table("Scenarios", ("name", "products", "customers", "what it is"), scenarios)
    print()
    agents = [
        *AGENTS.items(),
        (", ".join(ALGORITHMS), "Stable-Baselines3, learning online; needs the rl extra."),
        ("", "dqn tells plans apart one by one, and is often worse than random."),
        (PRETRAINED, "Our trained PPO, on the suite's scenarios only; needs the rl extra."),
        ("FILE.zip", "A model that train or Stable-Baselines3 saved."),
        ("Pretrained(...)", "FILE.zip, a module:factory, or module:policy with wrap=module:wrap."),
        ("Online(module:learn)", "Your own learner: learn(env, seed) plays the scored episode."),
        ("module:Policy(...)", "Your own subclass of Policy, with any options in the brackets."),
        ("module:factory", "Your own agent, made by factory(env, seed)."),
    ]
    print_table("Agents", ("name", "what it does"), agents)
    print("\nA made-up shop to try plan and fit on", *example_shop(), example_sales(), sep="\n")


@with_options(env=env_options)
def compare(
    *,
    scenario: opt.Scenario = "small-1",
    agents: opt.Agents = opt.DEFAULT_AGENTS,
    cycles: opt.Cycles = None,
    seeds: opt.Seeds = "10",
    seed: opt.FirstSeed = 0,
    reference: opt.Reference = "auto",
    out: opt.Out = None,
    workers: opt.Workers = None,
    scheduler: opt.Scheduler = None,
    redo_old: opt.RedoOld = False,
    as_json: opt.Json = False,
    env: EnvOptions,
) -> None:
    """Race agents on the same customers."""
    from assortment_gym import benchmarks

    race = benchmarks.compare(
        agents=agents,
        cycles=cycles,
        seeds=opt.parse_seeds(seeds),
        seed=seed,
        reference=reference,
        out=out,
        workers=workers,
        scheduler=scheduler,
        progress=True,
        redo_old=redo_old,
        **env(scenario),
    )
    if as_json:
        print_json(race.summary)
        return
    _print_race(race)
    if out:
        print(f"Wrote summary.json, runs.csv and regret.png to {out}")


def _print_race(race: "Comparison") -> None:
    """Print a race's table with each agent's time per decision, and the notes on reading it."""
    from assortment_gym.benchmarks.race.comparison import shown_table, title_of

    summary = race.summary
    agents = summary["agents"]
    header, rows = shown_table(race)
    for row, totals in zip(rows, agents.values(), strict=True):
        microseconds = totals["seconds_per_decision"] * 1e6
        row.append(microseconds)
    print_agents(title_of(race), [*header, "µs/step"], rows)
    print(f"Regret is against {summary['regret_against']}.")
    for note in race.notes():
        print(note)
    print("Behind best: regret less that of the agent with the least, paired by seed.")
    from_realised_profit = [
        label for label, totals in agents.items() if totals["regret_from"] != "expected profit"
    ]
    if from_realised_profit:
        listed = ", ".join(map(repr, from_realised_profit))
        print(f"Regret rests on realised profit, in whole or in part, for {listed}.")
    for label, totals in agents.items():
        if totals["memorised"]:
            print(f"{label!r} may have memorised this very instance in its training.")


def suite(
    agents: Annotated[
        str | None, Option(help=opt.AGENTS_HELP, show_default="baselines only")
    ] = None,
    tasks: Annotated[
        str | None, Option(help="Tasks and tags, separated by commas.", show_default="all")
    ] = None,
    out: opt.Out = None,
    workers: opt.Workers = None,
    scheduler: opt.Scheduler = None,
    redo_old: opt.RedoOld = False,
    as_json: opt.Json = False,
) -> None:
    """Score agents on fixed tasks, among stored baselines."""
    from assortment_gym.benchmarks import run_suite

    result = run_suite(
        agents,
        tasks,
        out=out,
        workers=workers,
        scheduler=scheduler,
        progress=True,
        redo_old=redo_old,
    )
    if as_json:
        print_json(result.summary)
        return
    for label, totals in result.summary["agents"].items():
        _print_suite_agent(label, totals)
    _print_suite_ranking(result)
    if out:
        print(f"Wrote summary.json, runs.csv and scores.png to {out}")
    else:
        print("With --out FOLDER, scores.png there shows them by tag.")


def _print_suite_ranking(result: "SuiteResult") -> None:
    """Print the ranking as two tables, overall and by tag, since one would not fit a terminal."""
    from assortment_gym.benchmarks.suite.suite_result import SCORE_SCALE, title_of

    header, rows = result.table()
    overall, by_tag = [], []
    for agent, protocol, score, *tag_scores, refused in [header, *rows]:
        overall.append([agent, protocol, score, refused])
        by_tag.append([agent, protocol, *tag_scores])
    print_agents(title_of(result), header=overall[0], rows=overall[1:])
    print()
    print_agents("By tag", header=by_tag[0], rows=by_tag[1:])
    print(f"{SCORE_SCALE}; a refused task is 0.")
    for note in result.notes():
        print(note)


def _print_suite_agent(label: str, totals: Mapping[str, Any]) -> None:
    """Print one agent's score on each task, its refusals, and its lead over each baseline."""
    from assortment_gym.benchmarks.race.comparison import shown_protocol

    tasks = totals["tasks"]
    rows = [
        (name, shown_protocol(task), task["score"], task["share_of_best_profit"])
        for name, task in tasks.items()
    ]
    print_table(f"{label}, by task", ("task", "protocol", "score", "share of best profit"), rows)
    for name, task in tasks.items():
        if task["refused"] is not None:
            print(printable(f"Refused {name}: {task['refused']}"))
    print()
    leads = totals["ahead_of"].items()
    print_table(f"{label}, against each baseline, paired by seed", ("baseline", "ahead by"), leads)
    print()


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
    redo_old: opt.RedoOld = False,
) -> None:
    """Run the experiments of Liang, Mao and Wang."""
    from assortment_gym import benchmarks

    out = out or Path("results/paper-quick" if quick else "results/paper")
    findings = benchmarks.reproduce(
        parts or (),
        out=out,
        quick=quick,
        workers=workers,
        scheduler=scheduler,
        progress=True,
        redo_old=redo_old,
    )
    for part, rows in findings.items():
        header = [name.replace("_", " ") for name in rows[0]]
        print_table(part, header, (list(row.values()) for row in rows))
        print()
    print(f"Wrote the figures and their data to {out}")


@with_options(env=env_options)
def train(
    *,
    scenario: Annotated[
        str, Option(help="A name from `list`, a catalogue file, or varied for a mix of scenarios.")
    ] = "meta-small",
    algorithm: Annotated[
        str, Option(help=f"One of {', '.join(ALGORITHMS)}; options as in 'ppo(n_epochs=2)'.")
    ] = "ppo",
    steps: Annotated[
        int | None,
        Option(
            help="Cycles of RL; 0 stops after imitating --teacher.", show_default="by algorithm"
        ),
    ] = None,
    out: Annotated[Path, Option(help="The model file.")] = Path("results/model.zip"),
    seed: Annotated[int, Option(help="Fixes the weights, the exploration and the draws.")] = 0,
    envs: Annotated[int | None, Option(help="Envs at once.", show_default="by algorithm")] = None,
    network: Annotated[str | None, Option(help="shared (PPO's and A2C's default) or mlp.")] = None,
    init: Annotated[
        str | None, Option(help=f"Go on from this model file, or from {PRETRAINED}.")
    ] = None,
    teacher: Annotated[
        str | None, Option(help="First imitate this agent: a name from `list`, or module:Policy.")
    ] = None,
    teacher_steps: Annotated[
        int | None, Option(help="Cycles in which the teacher is asked.", show_default="by size")
    ] = None,
    cycles: Annotated[int | None, Option(help="Cycles an episode.")] = None,
    env: EnvOptions,
) -> None:
    """Pretrain an RL model, and save it for compare."""
    from assortment_gym import benchmarks

    training = benchmarks.train(
        algorithm=algorithm,
        steps=steps,
        out=out,
        seed=seed,
        envs=envs,
        network=network,
        init=init,
        teacher=teacher,
        teacher_steps=teacher_steps,
        progress=True,
        horizon=cycles,
        **env(scenario),
    )
    first, last = cell_text(training.profit_per_cycle[0]), cell_text(training.profit_per_cycle[-1])
    print(f"Profit per cycle went from {first} to {last} in {training.steps[-1]:,} steps.")
    print(f"Wrote {training.path}, and its learning curve beside it")


def speed(quick: opt.Quick = False, as_json: opt.Json = False) -> None:
    """Measure speed against peers, in one run."""
    from assortment_gym.benchmarks.speed import measure_speed

    ratios = measure_speed(quick, progress=True)
    if as_json:
        no_targets = {"at_least": None, "at_most": None}  # unused, but part of JSON format 1
        print_json({"format": 1, "ratios": [vars(ratio) | no_targets for ratio in ratios]})
        return
    rows = [
        (ratio.what, "not installed" if ratio.value is None else ratio.value) for ratio in ratios
    ]
    print_table("Speed, with random actions and all checks on", ("ratio", "is"), rows)
