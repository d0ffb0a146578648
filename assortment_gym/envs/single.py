"""The Gymnasium environment."""

from typing import Any

import gymnasium as gym

from assortment_gym.envs import rendering
from assortment_gym.envs.observation import Arrays, Observer
from assortment_gym.envs.simulation import Simulation
from assortment_gym.model.instance import Instance
from assortment_gym.model.serving import CYCLE, PROJECTED
from assortment_gym.scenarios.lookup import ScenarioLike


class AssortInvEnv(gym.Env[Any, Any]):
    """A shop that must learn its customers' tastes while it earns.

    ## Description
    One step is one cycle. The shop stocks its products, then customers come one by one. One who
    finds the set S in stock buys i with probability v_i / (1 + Σ_S v), or nothing. A product that
    sells out leaves S. The attractions v are hidden.

    ## Action
    A `MultiDiscrete` of order-up-to levels. One that breaks a limit is projected onto the limits,
    and `info["projected"]` says so.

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

    ## Reward
    The cycle's profit, `margin · sold - overage · left`.

    ## Start and end
    An episode starts with an empty shelf and, in some scenarios, a newly drawn instance. It is
    truncated after `horizon` cycles and never terminated.

    ## Arguments
    - `scenario`: a name, a catalogue file or an `Instance`; "small-1" without `attractions`.
    - Any `Instance` argument, to override the scenario's.
    - `horizon`: cycles in an episode; 1,000, or 200 in "meta-small".
    - `carryover`, `holding_cost`: unsold units stay on the shelf, at this cost each per cycle.
    - `record_choices`: add `info["choices"]`, 0 for no purchase and 1..N, padded with -1.
    - `strict`: raise on an action that breaks a limit.
    - `render_mode`: "ansi" or "rgb_array".

    ## Version
    v0. The version rises when a seed's episode changes.
    """

    metadata = rendering.METADATA

    def __init__(
        self,
        scenario: ScenarioLike | None = None,
        *,
        render_mode: str | None = None,
        **arguments: Any,
    ) -> None:
        self.render_mode = rendering.checked_mode(render_mode)
        self.simulation = Simulation(1, scenario, **arguments)
        self.briefing = self.simulation.briefing
        self.action_space = self.briefing.action_space()
        self.observation_space = self.simulation.observation_space
        self._shelves = self.simulation.shelves
        self._observer = Observer(self._shelves, 0)
        self._action_shape = (self.briefing.limits.products,)

    @property
    def instance(self) -> Instance:
        """The current episode's truth, attractions included."""
        return self.simulation.instance(0)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Arrays, dict[str, Any]]:
        super().reset(seed=seed)
        self.simulation.open(0, self.np_random)
        return self._observer.observe(), self._info()

    def step(self, action: Any) -> tuple[Arrays, float, bool, bool, dict[str, Any]]:
        self.simulation.step(action, self._action_shape)
        shelves = self._shelves
        truncated = shelves.clocks.item(CYCLE) >= self.briefing.horizon
        return self._observer.observe(), shelves.profits.item(), False, truncated, self._info()

    def _info(self) -> dict[str, Any]:
        info: dict[str, Any] = {"projected": self._shelves.clocks.item(PROJECTED) == 1}
        if self.simulation.record_choices:
            info["choices"] = self._shelves.choices[0].copy()
        return info

    def render(self) -> Any:
        return rendering.render(self.render_mode, self._observer.observe(), self.instance.names)
