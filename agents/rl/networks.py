"""`SetPolicy`: a Deep Sets policy for the view, which shares its weights across products.

Each product's row of columns x_i goes through the same layers. The products interact only through
the mean of their hidden states:

    h_i = relu(W x_i)
    h_i = h_i + relu(A h_i + B mean(h))      once for each residual layer

So permuting the products permutes the actions, and one network fits any number of products. See
"Why the defaults work" in docs/methods/pretraining.md.

Saved models hold these weights by their attribute names, and name this module and its classes. A
change to any of those, or to what the networks compute, needs a new format of model files.
"""

from collections.abc import Callable, Sequence
from typing import Any

import torch
from stable_baselines3.common.distributions import Distribution
from stable_baselines3.common.policies import ActorCriticPolicy
from torch import Tensor, nn
from torch.distributions import Normal

from assortment_gym.envs.view.features import (
    ASSORTMENT_SHARE_COLUMN,
    DEMAND_COLUMN,
    OVERAGE_COLUMN,
    UNCERTAINTY_COLUMN,
)

_HIDDEN_WIDTH = 32
_FREE_LEFTOVER_ACTION = 0.6
"""The untrained policy's action, before squashing, for a product whose leftovers cost nothing."""
_MAX_MEAN_ACTION = 1.2
"""Far beyond ±1, no noise would change the order, and so the mean would never get a gradient."""


class SetNetwork(nn.Module):
    """The network in the module's docstring, with `depth` residual layers and a linear output.

    Its input `features` has shape (batch, products, inputs). `pool_weights` has shape (batch, 1,
    products) and gives each product's weight in the mean, or is None for equal weights. The output
    has shape (batch, products, outputs), and is 0 before training.
    """

    def __init__(self, inputs: int, outputs: int, depth: int) -> None:
        super().__init__()
        width = _HIDDEN_WIDTH
        self.first = nn.Linear(inputs, width)  # W
        self.own = nn.ModuleList(nn.Linear(width, width) for _ in range(depth))  # each A
        self.pooled = nn.ModuleList(nn.Linear(width, width, bias=False) for _ in range(depth))  # B
        self.last = _zeroed(nn.Linear(width, outputs))

    def hidden(self, features: Tensor, pool_weights: Tensor | None = None) -> Tensor:
        """Each product's final hidden state, with shape (batch, products, width)."""
        hidden = self.first(features).relu()
        for product_layer, pooled_layer in zip(self.own, self.pooled, strict=True):
            update = product_layer(hidden) + pooled_layer(_pool(hidden, pool_weights))
            hidden = hidden + update.relu_()
        return hidden

    def forward(self, features: Tensor, pool_weights: Tensor | None = None) -> Tensor:
        return self.last(self.hidden(features, pool_weights))


def _zeroed(layer: nn.Linear) -> nn.Linear:
    nn.init.zeros_(layer.weight)
    nn.init.zeros_(layer.bias)
    return layer


def _pool(values: Tensor, weights: Tensor | None) -> Tensor:
    """The mean over the products. Doing without weights saves a third of the network's time."""
    return values.sum(1, keepdim=True) / values.shape[1] if weights is None else weights @ values


class GaussianPolicy(ActorCriticPolicy):
    """An SB3 actor-critic policy in which one custom network replaces all of SB3's layers.

    `make_network` gets the number of features of one product. The network that it returns maps a
    batch of flat features to the actions' means, their standard deviations, and the values.

    Attributes:
        judges_products_apart: Whether log probabilities are given for each product, as
            `ProductCredit` needs them, and not for the whole action. It is not saved.
    """

    judges_products_apart = False

    def __init__(self, *args: Any, make_network: Callable[[int], nn.Module], **kwargs: Any) -> None:
        # SB3's layers are deleted below, so making them must not use up random numbers.
        with torch.random.fork_rng(devices=[]):
            super().__init__(*args, **{**kwargs, "net_arch": [], "ortho_init": False})
        del self.action_net, self.value_net, self.log_std
        (products,) = self.action_space.shape or ()
        self.mlp_extractor = make_network(self.features_dim // products)  # type: ignore[assignment]
        options = {"lr": self.optimizer.defaults["lr"], **self.optimizer_kwargs}
        self.optimizer = self.optimizer_class(self.parameters(), **options)

    def _distribution_and_value(self, obs: Any) -> tuple[Distribution, Tensor]:
        mean, std, value = self.mlp_extractor(self.extract_features(obs))
        self.action_dist.distribution = Normal(mean, std, validate_args=False)
        return self.action_dist, value

    def forward(self, obs: Tensor, deterministic: bool = False) -> tuple[Tensor, Tensor, Tensor]:
        distribution, value = self._distribution_and_value(obs)
        actions = distribution.get_actions(deterministic)
        return actions, value, self._log_probability(distribution, actions)

    def evaluate_actions(self, obs: Any, actions: Tensor) -> tuple[Tensor, Tensor, Tensor | None]:
        distribution, value = self._distribution_and_value(obs)
        return value, self._log_probability(distribution, actions).flatten(), distribution.entropy()

    def _log_probability(self, distribution: Any, actions: Tensor) -> Tensor:
        by_product = distribution.distribution.log_prob(actions)
        return by_product if self.judges_products_apart else by_product.sum(1)

    def get_distribution(self, obs: Any) -> Distribution:
        distribution, _ = self._distribution_and_value(obs)
        return distribution

    def predict_values(self, obs: Any) -> Tensor:
        _, value = self._distribution_and_value(obs)
        return value


class _ActorCritic(nn.Module):
    """The network of `SetPolicy`, which explains its arguments.

    A product whose columns are all 0 is padding. It has no weight in any mean, and no gradient.
    """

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
            _zeroed(nn.Linear(_HIDDEN_WIDTH, 1))
            if has_linear_critic
            else SetNetwork(features, outputs=1, depth=1 if is_myopic else 2)
        )
        self._least_noise, self._more_noise = noise
        self._shown = torch.ones(features)  # a mask of the columns that the network may read
        self._shown[list(unread)] = 0
        if (
            is_myopic
        ):  # it would use the uncertainty to undo the view's optimism, and stop exploring
            self._shown[UNCERTAINTY_COLUMN] = 0

    def forward(self, flat: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """The actions' means and standard deviations (batch, products), and values (batch, 1)."""
        features = flat.view(len(flat), -1, len(self._shown)) * self._shown.to(flat.device)
        is_real = features[..., ASSORTMENT_SHARE_COLUMN].sign()  # 1, or 0 for padding
        pool_weights = None if is_real.all() else (is_real / is_real.sum(1, keepdim=True))[:, None]
        hidden = self.actor.hidden(features, pool_weights)
        raw_mean, raw_std = self.actor.last(hidden).unbind(2)

        # The starting action falls to 0 as the overage rises to a ninth of the view's money unit.
        cheapness = (1 - 3 * features[..., OVERAGE_COLUMN]).relu()
        mean = (raw_mean + _FREE_LEFTOVER_ACTION * cheapness) * is_real
        # This is 1 / (1 + 2 √d), which is about the change of action that adds one unit of stock.
        demand_column = features[..., DEMAND_COLUMN]
        action_per_unit = (2 - demand_column) / (6 + demand_column)
        std = self._least_noise * action_per_unit + self._more_noise * (raw_std * is_real).sigmoid()

        if isinstance(self.critic, SetNetwork):
            value = _pool(self.critic(features, pool_weights), pool_weights)
        else:
            value = self.critic(_pool(hidden.detach(), pool_weights))
        return _MAX_MEAN_ACTION * (mean / _MAX_MEAN_ACTION).tanh(), std, value[:, 0]


class SetPolicy(GaussianPolicy):
    """The "shared" network of PPO and A2C.

    Before training it stocks each product's estimated demand, and more where leftovers cost little.
    Model files store the following arguments by name. All others go to SB3's `ActorCriticPolicy`.

    Args:
        is_myopic: Whether it learns with `gamma=0`. It then ignores the column `doubt`.
        noise: Two standard deviations of exploration: the least, in units of stock, and the most
            that the network can add to that, in the view's actions.
        has_linear_critic: Whether the critic is one linear layer on the actor's hidden state. That
            halves the work, where common random numbers leave a critic little to explain.
        unread: The indices of the columns that it ignores, in each product's row.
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
