"""What SB3 asks of a `VecEnv` whose rows are not separate envs."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices


class BatchedRows(VecEnv):
    """A subclass steps all its rows at once, with the `pending_actions`."""

    def step_async(self, actions: np.ndarray) -> None:
        self.pending_actions = actions

    def pick(self, values: Sequence[Any], indices: VecEnvIndices) -> list[Any]:
        """The values of some rows, or of all."""
        rows = [indices] if isinstance(indices, int) else indices
        return list(values) if rows is None else [values[row] for row in rows]

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        raise AttributeError(f"the rows are not separate envs, so none has {method_name}()")

    def env_is_wrapped(self, wrapper_class: Any, indices: VecEnvIndices = None) -> list[bool]:
        return self.pick([False] * self.num_envs, indices)

    def close(self) -> None:
        """There is nothing to release."""
