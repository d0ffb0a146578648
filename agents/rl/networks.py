"""A policy for the view that shares its weights across products, and so fits any number of them.

Saved models hold its weights and name this module, so a change needs a new model format.
"""

from collections.abc import Sequence
from typing import Any

import torch
from stable_baselines3.common.distributions import Distribution
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor, nn

from assortment_gym.envs.view.features import OF_DOUBT, OF_KINDS, OF_LOSS, OF_SIZE

_WIDTH = 32
_AMPLE = 0.6
"""The action to start from where a leftover costs nothing. It is 0 from a ninth of the price on."""


class _SetNetwork(nn.Module):
    """The same layers for every product, each seeing the mean over all products too."""

    def __init__(self, inputs: int, outputs: int, depth: int) -> None:
        super().__init__()
        self.first = nn.Linear(inputs, _WIDTH)
        self.own = nn.ModuleList(nn.Linear(_WIDTH, _WIDTH) for _ in range(depth))
        self.pooled = nn.ModuleList(nn.Linear(_WIDTH, _WIDTH, bias=False) for _ in range(depth))
        self.last = nn.Linear(_WIDTH, outputs)
        nn.init.zeros_(self.last.weight)
        nn.init.zeros_(self.last.bias)

    def forward(self, features: Tensor, shares: Tensor) -> Tensor:
        hidden = self.first(features).relu()
        for own, pooled in zip(self.own, self.pooled, strict=True):
            hidden = hidden + (own(hidden) + pooled(shares @ hidden)).relu()
        return self.last(hidden)


class _ActorCritic(nn.Module):
    """Products whose features are all zero are padding, which neither counts nor learns."""

    def __init__(self, features: int, is_myopic: bool, noise: Sequence[float]) -> None:
        super().__init__()
        self.actor = _SetNetwork(features, outputs=2, depth=2)
        self.critic = _SetNetwork(features, outputs=1, depth=1 if is_myopic else 2)
        self._least_noise, self._more_noise = noise
        # A learner of one cycle's profit would use the doubt to undo the view's optimism.
        self._shown = torch.ones(features)
        self._shown[OF_DOUBT] = not is_myopic

    def forward(self, flat: Tensor) -> tuple[tuple[Tensor, Tensor], Tensor]:
        return self.forward_actor(flat), self.forward_critic(flat)

    def forward_actor(self, flat: Tensor) -> tuple[Tensor, Tensor]:
        features, is_real, shares = self._products(flat)
        centre, spread = self.actor(features, shares).unbind(2)
        centre = (centre + _AMPLE * (1 - 3 * features[..., OF_LOSS]).relu()) * is_real
        spread = spread * is_real
        per_unit = (2 - features[..., OF_SIZE]) / (6 + features[..., OF_SIZE])  # 1 / (1 + 2 √d)
        noise = self._least_noise * per_unit + self._more_noise * spread.sigmoid()
        # Far beyond ±1 no noise would change the order, and the mean would never get a gradient.
        return 1.2 * (centre / 1.2).tanh(), noise.log()

    def forward_critic(self, flat: Tensor) -> Tensor:
        features, _, shares = self._products(flat)
        return (shares @ self.critic(features, shares))[:, 0]

    def _products(self, flat: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        features = flat.view(len(flat), -1, len(self._shown)) * self._shown.to(flat.device)
        is_real = features[..., OF_KINDS].sign()
        return features, is_real, (is_real / is_real.sum(1, keepdim=True))[:, None]


class SetPolicy(ActorCriticPolicy):
    """It starts near each estimated demand.

    `is_myopic` says that it learns with `gamma=0`. `noise` is the least that it explores, in units,
    and the most that it can add to that, in the view's actions.
    """

    def __init__(self, *args: Any, is_myopic: bool, noise: Sequence[float], **kwargs: Any) -> None:
        self._settings = is_myopic, noise
        super().__init__(*args, **kwargs)

    def _build(self, lr_schedule: Schedule) -> None:
        (products,) = self.action_space.shape or ()
        features = self.features_dim // products
        self.mlp_extractor = _ActorCritic(features, *self._settings)  # type: ignore[assignment]
        self.value_net = nn.Identity()  # type: ignore[assignment]
        options: dict[str, Any] = {"lr": lr_schedule(1), **self.optimizer_kwargs}
        self.optimizer = self.optimizer_class(self.parameters(), **options)

    def _get_action_dist_from_latent(self, latent_pi: Any) -> Distribution:
        return self.action_dist.proba_distribution(*latent_pi)
