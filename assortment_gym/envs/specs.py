"""An env's Gymnasium spec, kept in plain JSON."""

from dataclasses import replace

from gymnasium.envs.registration import EnvSpec

from assortment_gym.model.instance import plain


class PlainSpec:
    """Lets `spec.to_json()` work whatever the arguments were, so that a dataset can store it."""

    _spec: EnvSpec | None = None

    @property
    def spec(self) -> EnvSpec | None:
        """How Gymnasium made this env."""
        return self._spec

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        self._spec = spec and replace(spec, kwargs=plain(spec.kwargs))
