"""Whether a stored run is still a user's agent's own, judged by how the agent plays today.

No look at an agent finds all that it has learned: its weights may sit in a global or in a file.
"""

import hashlib
import warnings
from functools import cached_property
from typing import Any

import numpy as np

from assortment_gym.benchmarks.race.contestants import Contestant, MakeEnv
from assortment_gym.benchmarks.race.recorder import Record, Scoring
from assortment_gym.envs import AssortInvEnv
from assortment_gym.envs.seeds import PROBE_SEED

_PROFIT_ONLY = Scoring(measure="realised")


class Probe:
    """One fixed episode, played once a race. Each run stores the `digest` of what was stocked."""

    def __init__(self, player: Contestant, make_env: MakeEnv) -> None:
        self._player, self._make_env = player, make_env
        self.digest = self._play()

    def confirms(self, record: Record, seed: int) -> bool:
        """Whether a run has today's digest or, if it is older than probes, replays the same."""
        if "probe" not in record:
            replay = self._player.play(self._make_env(), seed, _PROFIT_ONLY)
            is_same = np.allclose(replay["realised"], record["realised"], rtol=1e-12, atol=0)
            if is_same and _labels(replay) == _labels(record):
                return True
        elif record["probe"] == self.digest:
            return True
        _ = self._repeats
        return False

    @cached_property
    def _repeats(self) -> bool:
        if not (repeats := self._play() == self.digest):
            warnings.warn(
                f"agent {self._player.label!r} does not repeat itself: it stocked differently in "
                "two plays of one episode, so its stored runs cannot be trusted and are played "
                "again. Draw its random numbers from the seed that it is given",
                stacklevel=2,
            )
        return repeats

    def _play(self) -> str:
        env = _DigestingEnv(self._make_env())
        env.digest.update(_labels(self._player.play(env, PROBE_SEED, _PROFIT_ONLY)).encode())
        return env.digest.hexdigest()[:16]


class _DigestingEnv(AssortInvEnv):
    def __init__(self, template: AssortInvEnv) -> None:
        super().__init__(template.config)
        self.digest = hashlib.sha256()

    def step(self, action: Any) -> Any:
        outcome = observation, *_ = super().step(action)
        self.digest.update(
            observation["ordered" if "ordered" in observation else "stocked"]
            .astype("<i8")
            .tobytes()
        )
        return outcome


def _labels(record: Record) -> str:
    return repr([record.get(key) for key in ("protocol", "memorised", "training_seeds")])
