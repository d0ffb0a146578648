"""`sweep`, which plays one race for each value of a parameter."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from assortment_gym.benchmarks.race.entry_parsing import (
    Entries,
    Entry,
    contestants_of,
    entries_by_label,
)
from assortment_gym.benchmarks.race.running import Race
from assortment_gym.benchmarks.runs.runner import Runner
from assortment_gym.benchmarks.sweeps.manifest import open_sweep_folder
from assortment_gym.benchmarks.sweeps.sweep_result import SweepResult
from assortment_gym.benchmarks.sweeps.values import key_and_values, texts_of
from assortment_gym.benchmarks.sweeps.variation import Variation, settings_of
from assortment_gym.envs.seeds import scoring_seeds
from assortment_gym.output.errors import prefixing_errors
from assortment_gym.scenarios.lookup import ScenarioLike

SweepEntries = Entries | Mapping[str, Entry | Mapping[Any, Entry]]


def sweep(
    scenario: ScenarioLike | None = None,
    agents: SweepEntries = ("thompson", "ucb", "ucb-v-only", "greedy"),
    cycles: int | None = None,
    seeds: int | Iterable[int] = 10,
    *,
    over: Mapping[str, Iterable[Any]],
    seed: int = 0,
    reference: str = "auto",
    out: str | os.PathLike[str] | None = None,
    workers: int | None = 1,
    scheduler: str | None = None,
    progress: bool = False,
    redo_old: bool = False,
    **env_arguments: Any,
) -> SweepResult:
    """Compare agents at each of several values of one parameter, of the env or of an agent.

    This runs `compare` for each value, on the same seeds. All these races are checked before any
    starts, and they share one pool of workers. See "Sweeps" in docs/reference/races.md.

    Args:
        scenario: As in `compare`.
        agents: As in `compare`. In a dict, a label may also stand for a dict from each value to an
            entry, such as a model that was trained for that value.
        cycles: The length of each episode. The default is the scenario's horizon.
        seeds: The number of episodes for each agent and value, or a list or range of their seeds.
        over: A dict with one key, and the list of its values. The key is one of these:

            - an argument of the env, such as "drift". A value of "choice_model" may be a function;
            - a key inside such an argument, such as "arrivals.mean". The rest of that dict comes
              from the argument if you give it, and otherwise from the scenario;
            - "cycles";
            - "LABEL.OPTION", for an option of a named agent or of a subclass of `Policy`. The other
              agents and the reference are then played once for all values.
        seed: The first env seed, if `seeds` is a number.
        reference: As in `compare`. With "auto", the reference is chosen separately for each value.
        out: A folder for the summary, the CSV and the plot, with a folder of `compare` inside it
            for each value. More values, seeds or agents reuse the runs that are there.
        workers: The number of processes, or None for one per core. Results do not depend on it.
        scheduler: The address of a Dask scheduler to run on, in place of this machine.
        progress: Whether to show a progress bar on stderr.
        redo_old: Whether to redo the runs in `out` that another version of the code made.
        **env_arguments: Any other argument of the env, as in `compare`.

    Returns:
        A `SweepResult`, with `values`, `comparisons`, `best`, `plot`, `to_frame` and `to_latex`.

    Raises:
        ValueError: If an argument or a value is invalid, an agent does not support the env of some
            value (`Refusal`), or `out` holds another sweep.
        TypeError: If `over` is not a dict with a list, or `compare` does not accept an entry.
        RuntimeError: If your own agent fails. The message names the value, the agent and the seed.

    Example:
        >>> scales = {"ucb.confidence_scale": [1, 0.03, 0.001]}
        >>> tuning = sweep("meta-small", ["ucb", "thompson"], cycles=50, seeds=3, over=scales)
        >>> figure, scale = tuning.plot(), tuning.best("ucb")
    """
    key, values = key_and_values(over)
    runner = Runner(workers, scheduler, progress, redo_old)
    seeds = scoring_seeds(seed, seeds)
    for name, argument in ("scenario", scenario), ("cycles", cycles):
        if argument is not None:
            env_arguments[name] = argument
    variation = Variation(key, env_arguments, entries_by_label(agents))

    races = {}
    for value, text in zip(values, texts_of(values), strict=True):
        name = f"at {key}={text}"
        entries, arguments = variation.entries_at(value), variation.arguments_at(value)
        scenario, cycles = arguments.pop("scenario", None), arguments.pop("cycles", None)
        with prefixing_errors(name):
            contestants = contestants_of(entries)
            races[name] = Race(scenario, contestants, cycles, seeds, arguments, reference)
    if variation.label is None:
        _warn_of_equal_envs(races)

    stores = {}
    if out is not None:
        opened = open_sweep_folder(
            Path(out), key, values, lambda value: settings_of(variation.arguments_at(value))
        )
        stores = dict(zip(races, opened, strict=True))
    comparisons = Race.run_together(races, stores, runner, title=f"sweep over {key}")
    result = SweepResult(key, values, comparisons)
    if out is not None:
        for comparison, store in zip(comparisons, stores.values(), strict=True):
            comparison.save(store.folder)
        result.save(out)
    return result


def _warn_of_equal_envs(races: Mapping[str, Race]) -> None:
    """Warn if a value has no effect, for example because another argument overrides the key."""
    names, settings = list(races), [race.settings for race in races.values()]
    for name, race in races.items():
        first = names[settings.index(race.settings)]
        if first != name:
            warnings.warn(
                f"the env {name} is the same as {first}; check whether another argument overrides "
                "the one that is varied",
                stacklevel=3,
            )
            return
