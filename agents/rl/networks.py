"""A policy for the view that shares its weights across products, and so fits any number of them.

Saved models hold its weights and name this module, so a change needs a new model format.
"""

from collections.abc import Callable, Sequence
from typing import Any

import torch
from stable_baselines3.common.distributions import Distribution
from stable_baselines3.common.policies import ActorCriticPolicy
from torch import Tensor, nn
from torch.distributions import Normal

from assortment_gym.envs.view.features import OF_DOUBT, OF_KINDS, OF_LOSS, OF_SIZE

_WIDTH = 32
_AMPLE = 0.6
"""The action to start from where a leftover costs nothing. It is 0 from a ninth of the price on."""


class SetNetwork(nn.Module):
    """The same layers for every product, each seeing the mean over all products too (Deep Sets)."""

    def __init__(self, inputs: int, outputs: int, depth: int) -> None:
        super().__init__()
        self.first = nn.Linear(inputs, _WIDTH)
        self.own = nn.ModuleList(nn.Linear(_WIDTH, _WIDTH) for _ in range(depth))
        self.pooled = nn.ModuleList(nn.Linear(_WIDTH, _WIDTH, bias=False) for _ in range(depth))
        self.last = _zeroed(nn.Linear(_WIDTH, outputs))

    def hidden(self, features: Tensor, shares: Tensor | None = None) -> Tensor:
        """What the last layer is given for each product."""
        hidden = self.first(features).relu()
        for own, pooled in zip(self.own, self.pooled, strict=True):
            hidden = hidden + (own(hidden) + pooled(_pool(hidden, shares))).relu_()
        return hidden

    def forward(self, features: Tensor, shares: Tensor | None = None) -> Tensor:
        return self.last(self.hidden(features, shares))


def _zeroed(layer: nn.Linear) -> nn.Linear:
    nn.init.zeros_(layer.weight)
    nn.init.zeros_(layer.bias)
    return layer


def _pool(values: Tensor, shares: Tensor | None) -> Tensor:
    """The mean over the products. A plain one saves a third of the network's time."""
    return values.sum(1, keepdim=True) / values.shape[1] if shares is None else shares @ values


class GaussianPolicy(ActorCriticPolicy):
    """An SB3 policy whose one network gives the action's mean, its deviation and the value."""

    def __init__(self, *args: Any, make_network: Callable[[int], nn.Module], **kwargs: Any) -> None:
        with torch.random.fork_rng(devices=[]):  # SB3's own layers are dropped below
            super().__init__(*args, **{**kwargs, "net_arch": [], "ortho_init": False})
        del self.action_net, self.value_net, self.log_std
        (products,) = self.action_space.shape or ()
        self.mlp_extractor = make_network(self.features_dim // products)  # type: ignore[assignment]
        options = {"lr": self.optimizer.defaults["lr"], **self.optimizer_kwargs}
        self.optimizer = self.optimizer_class(self.parameters(), **options)

    def judge(self, obs: Any) -> tuple[Distribution, Tensor]:
        """The distribution of actions, and the value."""
        mean, deviation, value = self.mlp_extractor(self.extract_features(obs))
        self.action_dist.distribution = Normal(mean, deviation, validate_args=False)
        return self.action_dist, value

    def forward(self, obs: Tensor, deterministic: bool = False) -> tuple[Tensor, Tensor, Tensor]:
        law, value = self.judge(obs)
        actions = law.get_actions(deterministic)
        return actions, value, law.log_prob(actions)

    def evaluate_actions(self, obs: Any, actions: Tensor) -> tuple[Tensor, Tensor, Tensor | None]:
        law, value = self.judge(obs)
        return value, law.log_prob(actions), law.entropy()

    def get_distribution(self, obs: Any) -> Distribution:
        return self.judge(obs)[0]

    def predict_values(self, obs: Any) -> Tensor:
        return self.judge(obs)[1]


class _ActorCritic(nn.Module):
    """Products whose features are all zero are padding, which neither counts nor learns."""

    def __init__(
        self,
        features: int,
        is_myopic: bool,
        noise: Sequence[float],
        has_linear_critic: bool,
        unread: Sequence[int],
    ) -> None:
        super().__init__()
        self.actor = SetNetwork(features, outputs=2, depth=2)
        self.critic = (
            _zeroed(nn.Linear(_WIDTH, 1))
            if has_linear_critic
            else SetNetwork(features, outputs=1, depth=1 if is_myopic else 2)
        )
        self._least_noise, self._more_noise = noise
        self._shown = torch.ones(features)
        self._shown[list(unread)] = 0
        # A learner of one cycle's profit would use the doubt to undo the view's optimism.
        self._shown[OF_DOUBT] = not is_myopic

    def forward(self, flat: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        features = flat.view(len(flat), -1, len(self._shown)) * self._shown.to(flat.device)
        is_real = features[..., OF_KINDS].sign()
        shares = None if is_real.all() else (is_real / is_real.sum(1, keepdim=True))[:, None]
        hidden = self.actor.hidden(features, shares)
        centre, spread = self.actor.last(hidden).unbind(2)
        centre = (centre + _AMPLE * (1 - 3 * features[..., OF_LOSS]).relu()) * is_real
        per_unit = (2 - features[..., OF_SIZE]) / (6 + features[..., OF_SIZE])  # 1 / (1 + 2 √d)
        noise = self._least_noise * per_unit + self._more_noise * (spread * is_real).sigmoid()
        if isinstance(self.critic, SetNetwork):
            value = _pool(self.critic(features, shares), shares)
        else:
            value = self.critic(_pool(hidden.detach(), shares))
        # Far beyond ±1 no noise would change the order, and the mean would never get a gradient.
        return 1.2 * (centre / 1.2).tanh(), noise, value[:, 0]


class SetPolicy(GaussianPolicy):
    """It starts near each estimated demand.

    `is_myopic` says that it learns with `gamma=0`. `noise` is the least that it explores, in units,
    and the most that it can add to that, in the view's actions. A linear critic reads the actor's
    last layer, which halves the work where common random numbers leave a critic little to explain.
    `unread` are the places of a product's columns that it ignores.
    """

    def __init__(
        self,
        *args: Any,
        is_myopic: bool,
        noise: Sequence[float],
        has_linear_critic: bool = False,
        unread: Sequence[int] = (),
        **kwargs: Any,
    ) -> None:
        def make_network(features: int) -> nn.Module:
            return _ActorCritic(features, is_myopic, noise, has_linear_critic, unread)

        super().__init__(*args, make_network=make_network, **kwargs)
