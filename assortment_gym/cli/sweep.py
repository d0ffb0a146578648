"""The command `sweep`, which takes the options of `compare` and one more."""

import re
from typing import TYPE_CHECKING, Annotated, Any

from typer import BadParameter, Option

from assortment_gym.agents.option_syntax import parse_call
from assortment_gym.cli import options as opt
from assortment_gym.cli.options import EnvOptions, env_options, with_options
from assortment_gym.cli.tables import print_json, print_table
from assortment_gym.envs.config import ENV_ARGUMENTS
from assortment_gym.output.text import printable

if TYPE_CHECKING:
    from assortment_gym.benchmarks.sweeps.sweep_result import SweepResult

_OVER_HELP = "The parameter and its values; see above."
_KEY_AND_VALUES = re.compile(r"(?P<key>(?:[^=(]|\(.*?\))+)=(?P<values>.*)", re.DOTALL)
"""Splits at the first "=" outside brackets, since a label may be like "ucb(oracle=lp)"."""
_CONSTANTS = {"true": True, "false": False, "none": None}
_DEFAULT_SCENARIO = "small-1"


@with_options(env=env_options)
def sweep(
    *,
    over: Annotated[list[str], Option(metavar="KEY=LIST", help=_OVER_HELP)],
    scenario: Annotated[
        str | None,
        Option(metavar="NAME", help=opt.SCENARIO_HELP, show_default=_DEFAULT_SCENARIO),
    ] = None,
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
    """Compare agents at each of several values of one parameter.

    This runs compare once for each value, with the same seeds, and prints one
    table. `assortment-gym compare --help` explains regret and --agents.

    The parameter in --over can be:
      drift=0.02,0.04              an argument of the env
      arrivals.mean=50,100         a key inside one: the mean number of customers
      cycles=100,1000              the length of an episode
      ucb.confidence_scale=1,0.1   an option of one of the agents

    Example:
      assortment-gym sweep --scenario meta-small --over drift=0,0.05 --seeds 4
    """
    from assortment_gym import benchmarks

    key, values = _parse_over(over)
    arguments = env(scenario or _DEFAULT_SCENARIO)
    if scenario is None:  # left out, so that the scenario itself can be what varies
        del arguments["scenario"]
    result = benchmarks.sweep(
        agents=agents,
        cycles=cycles,
        seeds=opt.parse_seeds(seeds),
        over={key: values},
        seed=seed,
        reference=reference,
        out=out,
        workers=workers,
        scheduler=scheduler,
        progress=True,
        redo_old=redo_old,
        **arguments,
    )
    if as_json:
        print_json(result.summary)
        return
    _print_sweep(result)
    if out:
        print(f"Wrote summary.json, sweep.csv, sweep.png and a folder for each value to {out}")


def _parse_over(texts: list[str]) -> tuple[str, list[Any]]:
    """Parse the one `--over KEY=VALUE,VALUE`. Each value is a Python literal or a bare word."""
    one_key = (
        "a sweep varies only one parameter; for a grid, run one sweep for each value of the other "
        "parameter"
    )
    form = f"it must look like drift=0.02,0.04 or 'traffic=[1,1],[0.5,1.5]'; got {texts[0]!r}"
    if len(texts) > 1:
        raise BadParameter(one_key, param_hint="--over")
    match = _KEY_AND_VALUES.fullmatch(texts[0])
    if not match:
        raise BadParameter(form, param_hint="--over")
    try:
        _, values, further_keys = parse_call(f"({match['values']})")
    except ValueError:
        raise BadParameter(form, param_hint="--over") from None
    if further_keys:
        raise BadParameter(one_key, param_hint="--over")

    key = match["key"].strip()
    if key.replace("-", "_") in ENV_ARGUMENTS:  # spelt as its flag is, like lead-time
        key = key.replace("-", "_")
    return key, [
        _CONSTANTS.get(value.lower(), value) if isinstance(value, str) else value
        for value in values
    ]


def _print_sweep(result: "SweepResult") -> None:
    from assortment_gym.benchmarks.sweeps.sweep_result import reference_note, title_of

    print_table(title_of(result), *result.table())
    for note in reference_note(result), *result.notes():
        print(printable(note))
