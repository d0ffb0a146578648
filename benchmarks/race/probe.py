"""Detecting that a user's agent has changed since its runs were stored.

Stored runs are found by a digest of the agent's code or weights. That can miss a change, since
weights may sit in a global variable or in a file. So the agent also plays one fixed episode, the
probe, and each run stores a digest of the quantities that the agent ordered there. A stored run is
reused only if the agent still gives that digest. See "Resuming" in docs/reference/races.md.

What goes into the digest is part of the stored format, and must not change.
"""

import hashlib
import warnings
from typing import Any

import numpy as np

from assortment_gym.benchmarks.race.contestants import Contestant
from assortment_gym.benchmarks.race.recorder import REALISED_ONLY, Record
from assortment_gym.envs import AssortInvEnv
from assortment_gym.envs.config import EnvConfig
from assortment_gym.envs.seeds import PROBE_SEED

_DIGEST_LENGTH = 16
"""In hexadecimal digits."""


class Probe:
    """A fingerprint of a contestant's current behaviour. Making one plays the probe episode.

    Attributes:
        digest: The digest of the contestant's orders in that episode and of its protocol. A new run
            stores it in the field `probe`.
    """

    def __init__(self, contestant: Contestant, config: EnvConfig) -> None:
        self._contestant, self._config = contestant, config
        self._has_checked_determinism = False
        self.digest = self._play_for_digest()

    def confirms(self, record: Record, seed: int) -> bool:
        """Whether the agent still behaves as it did when this run was stored.

        A run from a version without probes has no digest, so it is played again and compared.
        """
        if "probe" in record:
            is_confirmed = record["probe"] == self.digest
        else:
            is_confirmed = self._replays_the_same(record, seed)
        if not is_confirmed and not self._has_checked_determinism:
            self._warn_unless_deterministic()
            self._has_checked_determinism = True
        return is_confirmed

    def _replays_the_same(self, record: Record, seed: int) -> bool:
        replay = self._contestant.play(AssortInvEnv(self._config), seed, REALISED_ONLY)
        has_same_profits = np.allclose(replay["realised"], record["realised"], rtol=1e-12, atol=0)
        return has_same_profits and _protocol_text(replay) == _protocol_text(record)

    def _warn_unless_deterministic(self) -> None:
        """Tell the user if the agent would fail every probe, because it plays at random."""
        if self._play_for_digest() != self.digest:
            warnings.warn(
                f"agent {self._contestant.label!r} is not reproducible: it stocked differently in "
                "two runs of the same episode, so its stored runs are not reused. Draw its random "
                "numbers from the seed that it is given",
                stacklevel=2,
            )

    def _play_for_digest(self) -> str:
        env = _OrderHashingEnv(self._config)
        record = self._contestant.play(env, PROBE_SEED, REALISED_ONLY)
        env.hash.update(_protocol_text(record).encode())
        return env.hash.hexdigest()[:_DIGEST_LENGTH]


class _OrderHashingEnv(AssortInvEnv):
    """An env that adds each cycle's order to a running hash."""

    def __init__(self, config: EnvConfig) -> None:
        super().__init__(config)
        self.hash = hashlib.sha256()

    def step(self, action: Any) -> Any:
        outcome = super().step(action)
        observation = outcome[0]
        # An observation lacks "ordered" only if delivery is immediate. The stock then reflects
        # the order.
        units = observation["ordered" if "ordered" in observation else "stocked"]
        self.hash.update(units.astype("<i8").tobytes())  # the same bytes on every machine
        return outcome


def _protocol_text(record: Record) -> str:
    return repr([record.get(key) for key in ("protocol", "memorised", "training_seeds")])
