"""The command that scores agents on the suite."""

from collections.abc import Mapping
from typing import Annotated, Any

from typer import Option

from assortment_gym.cli import options as opt
from assortment_gym.cli.race import AGENTS_HELP, Out
from assortment_gym.cli.tables import print_agents, print_json, print_table
from assortment_gym.output.text import printable


def suite(
    agents: Annotated[str | None, Option(help=AGENTS_HELP, show_default="baselines only")] = None,
    tasks: Annotated[
        str | None, Option(help="Tasks and tags, separated by commas.", show_default="all")
    ] = None,
    out: Out = None,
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
    summary = result.summary
    if as_json:
        print_json(summary)
        return
    for label, totals in summary["agents"].items():
        _print_details(label, totals)
    title = f"Suite {summary['suite']}, {len(result.tasks)} of its tasks: scores, 95% intervals"
    header, rows = result.table()  # in two parts, since it is wider than a terminal
    print_agents(title, [*header[:3], header[-1]], ([*row[:3], row[-1]] for row in rows))
    print()
    print_agents("By tag", header[:2] + header[3:-1], (row[:2] + row[3:-1] for row in rows))
    print("Score: 33 is 90% of the best profit, 67 is 99%, 100 is 99.9%; a refused task is 0.")
    for note in result.notes():
        print(note)
    if out:
        print(f"Wrote summary.json, runs.csv and scores.png to {out}")
    else:
        print("With --out FOLDER, scores.png there shows them by tag.")


def _print_details(label: str, totals: Mapping[str, Any]) -> None:
    from assortment_gym.benchmarks.race.comparison import mark_of

    tasks = totals["tasks"]
    rows = [
        (name, mark_of(task), task["score"], task["share_of_best_profit"])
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
