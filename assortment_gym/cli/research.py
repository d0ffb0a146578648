"""The commands of a researcher. Each imports its function when it runs, so `--help` is quick."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from assortment_gym.agents import AGENTS
from assortment_gym.agents.rl.extra import ALGORITHMS
from assortment_gym.cli import options as opt
from assortment_gym.cli.env_options import EnvOptions, env_options
from assortment_gym.cli.option_groups import with_options
from assortment_gym.cli.tables import print_json, print_table
from assortment_gym.output.text import cell_text
from assortment_gym.retail.reading.bakery import example_sales, example_shop
from assortment_gym.scenarios import SCENARIOS


def list_names() -> None:
    """List the scenarios and the agents."""
    scenarios = [
        (
            name,
            each.bounding_instance.products,
            round(each.bounding_instance.arrivals.expected),
            each.description,
        )
        for name, each in SCENARIOS.items()
    ]
    print_table("Scenarios", ("name", "products", "customers", "what it is"), scenarios)
    print()
    agents = [
        *AGENTS.items(),
        (", ".join(ALGORITHMS), "Stable-Baselines3, learning online; needs the rl extra."),
        ("", "dqn tells plans apart one by one, and is often worse than random."),
        ("FILE.zip", "A model that train or Stable-Baselines3 saved."),
        ("Pretrained(...)", "FILE.zip, a module:factory, or module:policy with wrap=module:wrap."),
        ("Online(module:learn)", "Your own learner: learn(env, seed) plays the scored episode."),
        ("module:factory", "Your own agent, made by factory(env, seed)."),
    ]
    print_table("Agents", ("name", "what it does"), agents)
    print("\nA made-up shop to try plan and fit on", *example_shop(), example_sales(), sep="\n")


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
    steps: Annotated[int | None, Option(help="Cycles in all.", show_default="by algorithm")] = None,
    out: Annotated[Path, Option(help="The model file.")] = Path("results/model.zip"),
    seed: Annotated[int, Option(help="Fixes the weights, the exploration and the draws.")] = 0,
    envs: Annotated[int | None, Option(help="Envs at once.", show_default="by algorithm")] = None,
    network: Annotated[str | None, Option(help="shared (PPO's and A2C's default) or mlp.")] = None,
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
        progress=True,
        horizon=cycles,
        **env(scenario),
    )
    first, last = (cell_text(training.profit_per_cycle[end]) for end in (0, -1))
    print(f"Profit per cycle went from {first} to {last} in {training.steps[-1]:,} steps.")
    print(f"Wrote {training.path}, and its learning curve beside it")


def speed(quick: opt.Quick = False, as_json: opt.Json = False) -> None:
    """Measure speed against peers, in one run."""
    from assortment_gym.benchmarks.speed import measure_speed

    ratios = measure_speed(quick, progress=True)
    if as_json:
        no_targets = {"at_least": None, "at_most": None}  # keys of format 1
        print_json({"format": 1, "ratios": [vars(ratio) | no_targets for ratio in ratios]})
        return
    rows = [(each.what, "not installed" if each.value is None else each.value) for each in ratios]
    print_table("Speed, with random actions and all checks on", ("ratio", "is"), rows)
