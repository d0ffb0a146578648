"""The Gymnasium environment."""

import copy
from typing import Any, Self

import gymnasium as gym
from gymnasium.error import ResetNeeded
from numpy.typing import ArrayLike

from assortment_gym.envs import rendering
from assortment_gym.envs.config import EnvConfig
from assortment_gym.envs.seeds import stream_apart
from assortment_gym.envs.simulation import Simulation, known_options
from assortment_gym.envs.specs import PlainSpec
from assortment_gym.model import checks
from assortment_gym.model.briefing import Observation
from assortment_gym.model.instance import Instance
from assortment_gym.model.serving import CYCLE, PROJECTED
from assortment_gym.scenarios.lookup import ScenarioLike


class AssortInvEnv(PlainSpec, gym.Env[Any, Any]):
    """A shop that must learn its customers' tastes while it earns.

    ## Description
    One step is one cycle. The shop stocks its products, then customers come one by one. One who
    finds the set S in stock buys i with probability v_i / (1 + Σ_S v), or nothing. A product that
    sells out leaves S. The attractions v are hidden.

    ## Action
    A `MultiDiscrete` of order-up-to levels for the position, which is on hand plus on order. One
    that breaks a limit is projected onto the limits, and `info["projected"]` says so.

    ## Observation
    A flat `Dict`. Each entry has length N, but for the last three, of length 1.

    | key | meaning |
    |---|---|
    | `margin`, `overage` | profit per unit sold, loss per unit left |
    | `inventory` | on hand now; zero without carryover |
    | `stocked`, `sales` | last cycle: levels after projection, units sold |
    | `exposure` | last cycle: customers who found the product in stock |
    | `total_sales` | units sold this episode |
    | `total_no_purchases` | no-purchases while the product was in stock, this episode |
    | `pending_no_purchases` | those of them since its last sale |
    | `customers`, `total_customers`, `cycle` | last cycle's arrivals, all arrivals, cycles done |

    With `feedback="sales"` it lacks `exposure` and the counts of no-purchases and of customers.
    A lead time or a shelf life adds `ordered`, and these where they apply:

    | key | meaning |
    |---|---|
    | `on_order` | `lead_time` rows of N, flattened; row k arrives in k cycles |
    | `inventory_by_age` | `shelf_life` rows of N, flattened; row k lasts k + 1 more cycles |
    | `expired` | last cycle: units thrown out |

    `features` adds the key of that name, N rows of d, flattened. `turnover` adds `launched`, the
    cycle in which each product came.

    ## Reward
    The cycle's profit, `margin · sold - overage · left`. Where units age, it is
    `margin · sold - overage · expired - holding_cost · kept`.

    ## Start and end
    An episode starts with an empty shelf and, in some scenarios, a newly drawn instance. It is
    truncated after `horizon` cycles and never terminated. `reset(options={"instance": ...})` plays
    that instance for one episode, and the option `"inventory"` gives fresh stock to start with.

    ## Arguments
    - `scenario`: a name, a catalogue file, an `Instance` or its dict, or a function from a NumPy
      `Generator` to an `Instance`; "small-1" without `attractions`.
    - Any `Instance` argument, to override the scenario's. `attractions`, `prices` and `costs` also
      take `{"uniform": [low, high]}` or `{"lognormal": [mu, sigma]}`, with `products` for N.
    - `horizon`: cycles in an episode, 1,000 in most scenarios;
      `max_episode_steps` only shortens it.
    - `carryover`, `holding_cost`: unsold units stay on the shelf, at this cost each per cycle.
    - `lead_time`: cycles from an order to the shelf, for all products or for each.
    - `shelf_life`: cycles in which a unit can be sold, for all products or for each.
    - `issuing`: whether a buyer gets the "oldest" unit or the "freshest".
    - `features`: d, for so many standard normal ones a product, or an N by d array. `explained`,
      in a lognormal law of attractions or beside it, is their share of the variance of log v.
    - `turnover`: the chance, each cycle, that a product is replaced by a new draw.
    - `drift`: the standard deviation of each cycle's shock to log v.
    - `traffic`: factors of the mean arrivals, which repeat.
    - `split`: "train", for episodes that `compare` never scores.
    - `feedback`: "choices", or "sales" for only what a till records.
    - `record_choices`: add `info["choices"]`, 0 for no purchase and 1..N, padded with -1.
    - `strict`: raise on an action that breaks a limit.
    - `render_mode`: "ansi" or "rgb_array".

    ## Version
    v0. The version rises when a seed's episode changes.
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
        """The truth of the coming cycle, attractions included."""
        return self.simulation.instance(0)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        given, stock = known_options(options, "instance", "inventory")
        instance = None if given is None else self.simulation.admitted(given)
        inventory = None if stock is None else self.simulation.admitted_stock(stock)
        super().reset(seed=seed)
        self.simulation.open(0, self.np_random, instance, inventory, seed)
        return self._observer.observe(), self._info()

    def fork(self, seed: int, attractions: ArrayLike | None = None) -> Self:
        """A copy with the same present, whose customers, drift and launches come from `seed`.

        Use it for tree search: `copy.deepcopy` is exact, and so meets the real future. With
        `attractions`, the fork's customers choose by that belief in place of the truth.
        """
        rng, own = stream_apart("fork", checks.seed("seed", seed)), self.simulation
        if not own.is_open:
            raise ResetNeeded("call reset() before fork()")
        constants = self.config, self.briefing, self.spec
        fork = copy.deepcopy(self, {id(constant): constant for constant in constants})
        fork.np_random = rng
        fork.simulation.branch(rng, attractions)
        return fork

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        self.simulation.step(action, self._action_shape)
        shelves = self._shelves
        truncated = shelves.clocks.item(CYCLE) >= self.briefing.horizon
        return self._observer.observe(), shelves.profits.item(), False, truncated, self._info()

    def _info(self) -> dict[str, Any]:
        info: dict[str, Any] = {"projected": self._shelves.clocks.item(PROJECTED) == 1}
        if self.config.record_choices:
            info["choices"] = self._shelves.choices[0].copy()
        return info

    def render(self) -> Any:
        return rendering.render(self.render_mode, self._observer.observe(), self.instance.names)
