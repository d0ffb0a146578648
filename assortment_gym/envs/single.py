"""`AssortInvEnv`: the Gymnasium environment `AssortInv-v0`."""

from __future__ import annotations

import copy
from typing import Any, Self

import gymnasium as gym
from gymnasium.error import ResetNeeded
from numpy.typing import ArrayLike

from assortment_gym.envs import rendering
from assortment_gym.envs.config import EnvConfig, PlainSpec
from assortment_gym.envs.seeds import independent_stream
from assortment_gym.envs.simulation import Simulation, known_options
from assortment_gym.model import checks
from assortment_gym.model.briefing import Observation
from assortment_gym.model.instance import Instance
from assortment_gym.model.serving import CYCLE, PROJECTED
from assortment_gym.scenarios.lookup import ScenarioLike


class AssortInvEnv(PlainSpec, gym.Env[Any, Any]):
    """A shop that sets stock levels each cycle, for customers whose preferences it has to learn.

    ## Description
    One step is one inventory cycle. The shop stocks its N products, and then customers come one by
    one. A customer who finds the set S in stock buys product i with the multinomial logit
    probability v_i / (1 + Σ_S v), and otherwise buys nothing. A product that sells out leaves S, so
    later customers substitute. The attractions v are hidden from the agent.

    ## Action
    A `MultiDiscrete` with an order-up-to level for each product. It applies to the inventory
    position, which is the units on hand plus those on order. An action that breaks a limit is
    projected onto the limits, and then `info["projected"]` is true.

    ## Observation
    A flat `Dict`. Each entry has length N, except the last three, which have length 1.

    | key | meaning |
    |---|---|
    | `margin`, `overage` | profit per unit sold, loss per unit left |
    | `inventory` | on hand now; zero without carryover |
    | `stocked`, `sales` | last cycle: levels after projection, units sold |
    | `exposure` | last cycle: customers who found the product in stock |
    | `total_sales` | units sold this episode |
    | `total_no_purchases` | no-purchases while the product was in stock, this episode |
    | `pending_no_purchases` | those no-purchases that came after the product's last sale |
    | `customers`, `total_customers`, `cycle` | last cycle's arrivals, all arrivals, cycles done |

    With `feedback="sales"` it lacks `exposure` and the counts of no-purchases and of customers.
    A lead time or a shelf life adds `ordered`, the last cycle's order, and these where they apply:

    | key | meaning |
    |---|---|
    | `on_order` | `lead_time` rows of N, flattened; row k arrives in k cycles |
    | `inventory_by_age` | `shelf_life` rows of N, flattened; row k lasts k + 1 more cycles |
    | `expired` | last cycle: units thrown out |

    `features` adds the key of that name, N rows of d, flattened. `turnover` adds `launched`, the
    cycle in which each product was launched.

    ## Reward
    The cycle's profit, `margin · sold - overage · left`. With a lead time or a shelf life, it is
    `margin · sold - overage · expired - holding_cost · kept`.

    ## Start and end
    An episode starts with an empty shelf and, in some scenarios, a newly drawn instance. It is
    truncated after `horizon` cycles and never terminated. `reset(options={"instance": ...})` plays
    that instance for one episode, and the option `"inventory"` gives fresh stock to start with.

    ## Arguments
    - `scenario`: a name, a catalogue file, an `Instance` or its dict, or a function from a NumPy
      `Generator` to an `Instance`. The default is "small-1", unless `attractions` is given, in
      which case the arguments alone describe the shop.
    - Any `Instance` argument, to override the scenario's. `attractions`, `prices` and `costs` also
      take `{"uniform": [low, high]}` or `{"lognormal": [mu, sigma]}`, with `products` for N.
    - `choice_model`: a nested logit, a Markov chain, a mixed logit or a function, for customers
      who do not follow the multinomial logit. `Instance` shows the forms.
    - `horizon`: cycles in an episode, 1,000 in most scenarios. Gymnasium's `max_episode_steps` can
      shorten an episode, but not lengthen it.
    - `carryover`, `holding_cost`: unsold units stay on the shelf, at this cost each per cycle.
    - `lead_time`: cycles from an order to the shelf, for all products or for each.
    - `shelf_life`: cycles in which a unit can be sold, for all products or for each.
    - `issuing`: whether a buyer gets the "oldest" unit or the "freshest".
    - `features`: a number d, to draw d standard normal features for each product, or an N by d
      array of features.
    - `explained`: the share of the variance of log v that drawn features explain. It needs
      lognormal attractions, and may also be a key of their dict.
    - `turnover`: the probability, each cycle, that a product is replaced by a new draw.
    - `drift`: the standard deviation of each cycle's shock to log v.
    - `traffic`: factors on the mean number of customers, used in turn, such as one per weekday.
    - `split`: "train", for episodes that `compare` never scores.
    - `feedback`: "choices", or "sales" to observe only the units sold (censored demand).
    - `record_choices`: add `info["choices"]`, 0 for no purchase and 1..N, padded with -1.
    - `strict`: raise on an action that breaks a limit.
    - `render_mode`: "ansi" or "rgb_array".

    An argument that is unknown or invalid raises a `TypeError` or a `ValueError` that names it.

    ## Example
    >>> env = gym.make("AssortInv-v0", scenario="small-1", horizon=100)
    >>> observation, info = env.reset(seed=0)
    >>> observation, profit, terminated, truncated, info = env.step([2, 1, 1, 1, 1])

    ## Version
    v0. The version number will rise if the episode that a seed gives ever changes.
    """

    metadata = rendering.METADATA

    def __init__(
        self,
        scenario: ScenarioLike | EnvConfig | None = None,
        *,
        render_mode: str | None = None,
        **arguments: Any,
    ) -> None:
        self.render_mode = rendering.checked_mode(render_mode)
        self.config = EnvConfig.of(scenario, **arguments)
        self.simulation = Simulation(1, self.config)
        self.briefing = self.simulation.briefing
        self.action_space = self.briefing.action_space()
        self.observation_space = self.simulation.observation_space
        self._shelves = self.simulation.shelves
        self._observer = self.simulation.observer(0)
        self._action_shape = (self.briefing.limits.products,)

    @property
    def instance(self) -> Instance:
        """The true `Instance` of the coming cycle, including the hidden attractions."""
        return self.simulation.instance(0)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Start an episode.

        Args:
            seed: Fixes the episode's instance and its customers.
            options: "instance" is an `Instance`, or its dict, to play for this episode. "inventory"
                has each product's fresh units to start with, in an env that keeps stock.

        Returns:
            The first observation, and `info`.

        Raises:
            TypeError: If an option has the wrong type.
            ValueError: If the instance differs from the env in N, the arrivals or the limits, or if
                the env cannot hold the inventory.
        """
        instance, inventory = known_options(options, "instance", "inventory")
        if instance is not None:
            instance = self.simulation.checked_instance(instance)
        if inventory is not None:
            inventory = self.simulation.checked_inventory(inventory)
        super().reset(seed=seed)
        self.simulation.start_episode(0, self.np_random, instance, inventory, seed)
        return self._observer.observe(), self._info()

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Order, and serve one cycle's customers. An invalid action leaves the episode as it was.

        Args:
            action: N order-up-to levels, as an array or a list of whole numbers of at least 0.

        Returns:
            The observation, the cycle's profit, `terminated` (always False), `truncated` (True once
            `horizon` cycles are done), and `info`.

        Raises:
            ResetNeeded: Before the first reset.
            TypeError: If the action does not hold numbers.
            ValueError: If the action has the wrong shape or an invalid level, or if it breaks a
                limit under `strict=True`.
        """
        self.simulation.step(action, self._action_shape)
        shelves = self._shelves
        truncated = shelves.clocks.item(CYCLE) >= self.briefing.horizon
        return self._observer.observe(), shelves.profits.item(), False, truncated, self._info()

    def fork(self, seed: int, attractions: ArrayLike | None = None) -> Self:
        """Copy the env's current state, and give the copy a random future of its own.

        Use this for tree search and rollouts. A `copy.deepcopy` would meet the same future
        customers as the env, and so let a planner see the future.

        Args:
            seed: Fixes the copy's customers, drift and launches.
            attractions: The attractions that the copy's customers use, such as your estimate. By
                default they keep the true attractions. They always keep the env's choice model.

        Returns:
            An env without wrappers, with the same stock, prices and counts.

        Raises:
            ResetNeeded: Before the first reset.
            ValueError: If `attractions` has the wrong length or a negative entry.
        """
        rng = independent_stream("fork", checks.seed("seed", seed))
        if not self.simulation.has_started:
            raise ResetNeeded("call reset() before fork()")
        not_copied = {id(shared): shared for shared in (self.config, self.briefing, self.spec)}
        fork = copy.deepcopy(self, not_copied)
        fork.np_random = rng
        fork.simulation.redraw_future(rng, attractions)
        return fork

    def _info(self) -> dict[str, Any]:
        info: dict[str, Any] = {"projected": self._shelves.clocks.item(PROJECTED) == 1}
        if self.config.record_choices:
            info["choices"] = self._shelves.choices[0].copy()
        return info

    def render(self) -> Any:
        """Show the last cycle: a string for "ansi", an image for "rgb_array", else None."""
        return rendering.render(self.render_mode, self._observer.observe(), self.instance.names)
