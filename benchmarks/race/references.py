"""Which policy a race that looks ahead is measured against. A race never mixes two."""

import re
from collections.abc import Sequence

from assortment_gym.benchmarks.race.recorder import shape_of_record
from assortment_gym.benchmarks.runs.runner import fits
from assortment_gym.benchmarks.runs.store import Store
from assortment_gym.envs import AssortInvEnv
from assortment_gym.planning.ahead.reference_policy import optimum_within


def references_for(
    asked: str, env: AssortInvEnv, seeds: Sequence[int], store: Store | None
) -> dict[int, str]:
    """Each seed's reference: the one that the store began with, or else the one asked for.

    Only the first release could store both kinds in one folder. Its seeds keep their own.
    """
    if env.briefing.changes or not env.briefing.logistics.looks_ahead:
        return dict.fromkeys(seeds, asked)
    kept = _kept_in(store, env.briefing.horizon) if store else {}
    if store and asked != "auto" and (other := set(kept.values()) - {asked}):
        raise ValueError(
            f"{store.folder} holds runs measured against the {other.pop()} reference, and one "
            f"folder never mixes two; leave reference={asked!r} out, or choose another folder"
        )
    reference = "heuristic" if "heuristic" in kept.values() else "optimal" if kept else asked
    # Solving here settles "auto", and shows the progress that a worker cannot.
    for seed in seeds if reference == "auto" else [s for s in seeds[:1] if s not in kept]:
        env.reset(seed=seed)
        if not optimum_within(env.instance, env.briefing.logistics, reference):
            reference = "heuristic"
            break
    return {seed: kept.get(seed, reference) for seed in seeds}


def _kept_in(store: Store, cycles: int) -> dict[int, str]:
    """Only an optimum gives expected profits, so every stored run tells its seed's reference."""
    shape = shape_of_record(cycles)
    return {
        int(seed[0]): "heuristic" if record["expected"] is None else "optimal"
        for key, record in store.results()
        if fits(record, shape) and (seed := re.search(r"\d+$", key))
    }
