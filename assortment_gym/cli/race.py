"""The command that races agents. It imports the benchmark when it runs, so `--help` is quick."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import BadParameter, Option

from assortment_gym.cli import options as opt
from assortment_gym.cli.env_options import EnvOptions, env_options
from assortment_gym.cli.option_groups import with_options
from assortment_gym.cli.tables import print_agents, print_json

if TYPE_CHECKING:
    from assortment_gym.benchmarks import Comparison

AGENTS_HELP = (
    "Names from `list`, separated by commas; options as in 'ucb(oracle=lp)', and a label as in "
    "'mine=model.zip' (label=entry)."
)
Out = Annotated[Path | None, Option(help="A folder for the results, and to resume in.")]


@with_options(env=env_options)
def compare(
    *,
    scenario: opt.Scenario = "small-1",
    agents: Annotated[str, Option(help=AGENTS_HELP)] = "thompson,ucb,ucb-v-only,greedy",
    cycles: Annotated[int | None, Option(help="Cycles a run.", show_default="the horizon")] = None,
    seeds: Annotated[str, Option(help="Runs of each agent, or their seeds, as 3,7,8.")] = "10",
    seed: Annotated[int, Option(help="The first run's seed.")] = 0,
    reference: Annotated[
        str, Option(help="With lead times or shelf lives: auto, optimal or heuristic.")
    ] = "auto",
    out: Out = None,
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
        seeds=_seeds(seeds),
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


def _seeds(text: str) -> int | list[int]:
    try:
        return [int(word) for word in text.rstrip(",").split(",")] if "," in text else int(text)
    except ValueError:
        raise BadParameter(
            f"it must look like 10 or 3,7,8; got {text!r}", param_hint="--seeds"
        ) from None


def _print_race(race: "Comparison") -> None:
    summary, (header, rows) = race.summary, race.table()
    settings, agents = summary["settings"], summary["agents"]
    for row, totals in zip(rows, agents.values(), strict=True):
        row.append(totals["seconds_per_decision"] * 1e6)
    title = f"{settings['scenario']}, {settings['cycles']:,} cycles, {len(settings['seeds'])} seeds"
    print_agents(f"{title}: means with 95% intervals", [*header, "µs/step"], rows)
    print(f"Regret is against {summary['regret_against']}. Score: random 0, clairvoyant 1.")
    for note in race.notes():
        print(note)
    print("Behind best: regret less that of the agent with the least, paired by seed.")
    noisy = [
        label for label, totals in agents.items() if totals["regret_from"] != "expected profit"
    ]
    if noisy:
        listed = ", ".join(map(repr, noisy))
        print(f"Regret rests on realised profit, in whole or in part, for {listed}.")
    for label, totals in agents.items():
        if totals["memorised"]:
            print(f"{label!r} may have memorised this very instance in its training.")
