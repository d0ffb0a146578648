"""A researcher's commands: `list`, `compare`, `suite`, `reproduce`, `train` and `speed`.

A command's docstring is its text in `--help`, where its line breaks are kept, so its lines must fit
a terminal of 80 columns. Each command imports the benchmarks only when it runs, because that import
is slow and `--help` should be quick.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from assortment_gym.agents import AGENTS
from assortment_gym.agents.rl.extra import ALGORITHMS, PRETRAINED
from assortment_gym.cli import options as opt
from assortment_gym.cli import panels
from assortment_gym.cli.options import EnvOptions, env_options, with_options
from assortment_gym.cli.tables import print_agents, print_json, print_table
from assortment_gym.output.text import cell_text, printable
from assortment_gym.retail.reading.bakery import example_sales, example_shop
from assortment_gym.scenarios import SCENARIOS

if TYPE_CHECKING:
    from assortment_gym.benchmarks import Comparison
    from assortment_gym.benchmarks.suite.suite_result import SuiteResult


def list_names() -> None:
    """List the built-in scenarios and agents.

    A scenario is a simulated shop, which you name with --scenario. An agent
    decides what to stock, and you name it with --agents. The last lines are the
    paths of a made-up shop's files, on which you can try plan and fit.

    Example:
      assortment-gym list
    """
    scenarios = []
    for name, scenario in SCENARIOS.items():
        instance = scenario.bounding_instance
        customers = round(instance.arrivals.expected)
        scenarios.append((name, instance.products, customers, scenario.description))
    print_table("Scenarios", ("name", "products", "customers", "what it is"), scenarios)
    print()
    agents = [
        *AGENTS.items(),
        (
            ", ".join(ALGORITHMS),
            "RL from Stable-Baselines3 that learns during the episode; needs the rl extra.",
        ),
        ("", "dqn has a separate action for each plan, and is often worse than random."),
        (PRETRAINED, "Our trained PPO, on the suite's scenarios only; needs the rl extra."),
        ("FILE.zip", "A model that train or Stable-Baselines3 saved."),
        (
            "Pretrained(...)",
            "A trained agent: FILE.zip, module:factory, or module:policy with wrap=module:wrap.",
        ),
        (
            "Online(module:learn)",
            "Your own training loop: learn(env, seed) steps the scored episode.",
        ),
        ("module:Policy(...)", "Your own subclass of Policy, with any options in the brackets."),
        ("module:factory", "Your own agent, made by factory(env, seed)."),
    ]
    print_table("Agents", ("name", "what it does"), agents)
    print(
        "\nExample files of a made-up shop, for trying plan and fit",
        *example_shop(),
        example_sales(),
        sep="\n",
    )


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
    as_json: opt.Json = False,
    redo_old: opt.RedoOld = False,
    workers: opt.Workers = None,
    scheduler: opt.Scheduler = None,
    env: EnvOptions,
) -> None:
    """Compare agents on one scenario, with the same customers.

    In each cycle (think of a day), an agent stocks the shelf and customers buy
    from it. Each agent plays one episode of many cycles for each seed. The table
    shows its regret: how much less it earned than a reference policy that knows
    the true attractions, which say how much customers like each product.

    An entry of --agents can be:
      thompson                   a built-in agent, from `assortment-gym list`
      'ucb(oracle=lp)'           one with options, quoted for the shell
      model.zip                  a model that train saved
      'mine:Optimist(width=1)'   your own class Optimist, from mine.py
      best=model.zip             any of these, with a label for the table

    Example:
      assortment-gym compare --scenario small-1 --agents thompson,ucb --seeds 4
    """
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
    print(f"Regret is measured against {summary['regret_against']}.")
    for note in race.notes():
        print(note)
    print("Behind best: an agent's regret minus the best agent's, on the same seeds.")
    from_realised_profit = [
        label for label, totals in agents.items() if totals["regret_from"] != "expected profit"
    ]
    if from_realised_profit:
        listed = ", ".join(map(repr, from_realised_profit))
        print(
            f"For {listed}, some or all of the regret is computed from realised profit, which is "
            "noisier than expected profit."
        )
    for label, totals in agents.items():
        if totals["memorised"]:
            print(
                f"{label!r} may have been trained on the very shop that is scored, and so have "
                "memorised its attractions."
            )


def suite(
    agents: Annotated[
        str | None,
        Option(
            metavar="NAMES",
            help=f"{opt.AGENTS_HELP} `assortment-gym compare --help` shows how to write them, "
            "including agents of your own.",
            show_default="only show the baselines",
        ),
    ] = None,
    tasks: Annotated[
        str | None,
        Option(
            metavar="NAMES",
            help="The tasks to play, separated by commas. Give names such as drift-20, or tags "
            "that stand for groups of tasks: paper, learning, censored, look-ahead, change.",
            show_default="all",
        ),
    ] = None,
    out: opt.Out = None,
    as_json: opt.Json = False,
    redo_old: opt.RedoOld = False,
    workers: opt.Workers = None,
    scheduler: opt.Scheduler = None,
) -> None:
    """Score agents on the benchmark, and rank them among the baselines.

    The benchmark is a fixed set of tasks, each a scenario with fixed seeds. A
    score of 33 means 90% of the best known profit, 67 means 99% and 100 means
    99.9%. The baselines' results are stored, so only your agents have to run.

    Example:
      assortment-gym suite --agents mine=results/model.zip --tasks drift-20
    """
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
        print("Add --out FOLDER to save these results, with a plot of the scores by tag.")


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
    print(f"{SCORE_SCALE}; a refused task scores 0.")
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
        Argument(
            help="The experiments to run, from the list above, separated by spaces.",
            show_default="all",
        ),
    ] = None,
    quick: opt.Quick = False,
    out: Annotated[
        Path | None,
        Option(
            metavar="FOLDER",
            help="Save the figures, their data and each finished run here. The same command then "
            "resumes where it stopped.",
            show_default="results/paper, or results/paper-quick with --quick",
            rich_help_panel=panels.OUTPUT,
        ),
    ] = None,
    redo_old: opt.RedoOld = False,
    workers: opt.Workers = None,
    scheduler: opt.Scheduler = None,
) -> None:
    """Rerun the experiments of the paper by Liang, Mao and Wang.

    The paper is arXiv:2304.02022. Each experiment prints a table, and saves a
    figure with its data.

    The experiments are:
      small            regret of the paper's UCB and baselines in two small shops
      sushi            their profit with attractions from a survey about sushi
      random           their profit with random attractions
      estimators       the ways to estimate how attractive each product is
      counterexample   a shop where optimism about attractions alone fails
      extensions       regret of algorithms that the paper only analyses

    Example:
      assortment-gym reproduce small counterexample --quick
    """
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
        str,
        Option(
            metavar="NAME",
            help=f"{opt.SCENARIO_HELP} The name varied trains on a mix of shops of many sizes.",
        ),
    ] = "meta-small",
    algorithm: Annotated[
        str,
        Option(
            metavar="NAME",
            help=f"One of {', '.join(ALGORITHMS)}, with any options of Stable-Baselines3, "
            "as in 'ppo(n_epochs=2)'.",
        ),
    ] = "ppo",
    steps: Annotated[
        int | None,
        Option(
            metavar="N",
            help="How long to train, in cycles summed over all envs. With --teacher, 0 stops "
            "after the imitation.",
            show_default="set by the algorithm and scenario",
        ),
    ] = None,
    cycles: opt.Cycles = None,
    seed: Annotated[
        int,
        Option(
            metavar="N", help="The seed of the initial weights, the exploration and the episodes."
        ),
    ] = 0,
    out: Annotated[
        Path,
        Option(
            metavar="FILE",
            help="Save the model as this NAME.zip. Its learning curve goes to NAME-curve.png and "
            "NAME-curve.csv.",
            rich_help_panel=panels.OUTPUT,
        ),
    ] = Path("results/model.zip"),
    network: Annotated[
        str | None,
        Option(
            metavar="KIND",
            help="The policy's network: shared, which uses the same weights for every product, or "
            "mlp, the plain network of Stable-Baselines3.",
            show_default="shared for ppo and a2c, else mlp",
            rich_help_panel=panels.LEARNER,
        ),
    ] = None,
    envs: Annotated[
        int | None,
        Option(
            metavar="N",
            help="The number of envs that are stepped together.",
            show_default="set by the algorithm and scenario",
            rich_help_panel=panels.LEARNER,
        ),
    ] = None,
    init: Annotated[
        str | None,
        Option(
            metavar="FILE",
            help=f"Continue from a model that train saved with the same algorithm. {PRETRAINED} is "
            "our trained model for this scenario.",
            show_default="random weights",
            rich_help_panel=panels.WARM_START,
        ),
    ] = None,
    teacher: Annotated[
        str | None,
        Option(
            metavar="AGENT",
            help="Imitate this agent before RL begins: a name such as thompson, or your own "
            "module:Policy. Only for ppo and a2c.",
            show_default="no imitation",
            rich_help_panel=panels.WARM_START,
        ),
    ] = None,
    teacher_steps: Annotated[
        int | None,
        Option(
            metavar="N",
            help="The number of cycles in which the teacher is asked for its order.",
            show_default="2,000 to 20,000, fewer with more products",
            rich_help_panel=panels.WARM_START,
        ),
    ] = None,
    env: EnvOptions,
) -> None:
    """Train a reinforcement learning (RL) model, and save it.

    Training uses Stable-Baselines3, so it needs the rl extra. One step is one
    cycle (think of a day), in which the model stocks the shelf and customers buy
    from it. To score the model, give its file to compare or suite with --agents.
    Training never plays an episode that they score.

    Example:
      assortment-gym train --scenario drift-20 --out results/model.zip
    """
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
    """Measure how fast the environment runs on this machine.

    Each result is a ratio, such as our steps per second divided by those of
    Gymnasium's CartPole, or the time of a step with lead times divided by the
    time without them.

    Example:
      assortment-gym speed --quick
    """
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
