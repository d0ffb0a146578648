"""Which policy a race that looks ahead is measured against. A race never mixes two."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from assortment_gym.benchmarks.race.contestants import MakeEnv
from assortment_gym.benchmarks.race.recorder import shape_of_record
from assortment_gym.benchmarks.runs.runner import Runner, fits
from assortment_gym.benchmarks.runs.store import Store
from assortment_gym.planning.ahead.reference_policy import optimum_within


def references_for(
    asked: str, make_env: MakeEnv, seeds: Sequence[int], runner: Runner
) -> dict[int, str]:
    """Each seed's reference: the one that the store began with, or else the one asked for.

    A folder from before `reference` may hold both kinds. Its seeds keep their own.
    """
    env, store = make_env(), runner.store
    if env.briefing.changes or not env.briefing.logistics.looks_ahead:
        return dict.fromkeys(seeds, asked)
    kept = _kept_in(store, env.briefing.horizon) if store else {}
    if store and asked != "auto" and (other := set(kept.values()) - {asked}):
        raise ValueError(
            f"{store.folder} holds runs measured against the {other.pop()} reference, and one "
            f"folder never mixes two; leave reference={asked!r} out, or choose another folder"
        )
    reference = "heuristic" if "heuristic" in kept.values() else "optimal" if kept else asked
    # The first is solved in this process, which unlike a worker can show how far it has come.
    if seeds[0] not in kept and not _has_optimum(make_env, seeds[0], reference):
        reference = "heuristic"
    if reference == "auto" and env.config.scenario.is_drawn:
        tasks = {str(seed): partial(_has_optimum, make_env, seed, "auto") for seed in seeds[1:]}
        if not all(replace(runner, store=None).run("optimal policies", tasks).values()):
            reference = "heuristic"
    return {seed: kept.get(seed, reference) for seed in seeds}


def _has_optimum(make_env: MakeEnv, seed: int, reference: str) -> bool:
    env = make_env()
    env.reset(seed=seed)
    return optimum_within(env.instance, env.briefing.logistics, reference) is not None


def _kept_in(store: Store, cycles: int) -> dict[int, str]:
    """Only an optimum gives expected profits, so every stored run tells its seed's reference."""
    shape = shape_of_record(cycles)
    return {
        int(seed[0]): "heuristic" if record["expected"] is None else "optimal"
        for key, record in store.results()
        if fits(record, shape) and (seed := re.search(r"\d+$", key))
    }
