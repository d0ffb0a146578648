"""`require_fit`, the one check of whether a trained model fits an env.

A network may accept observations that it would misread. For example, a lead time of 2 and a shelf
life of 3 add the same number of columns to the view. So equal shapes are not enough, and the check
uses all that is known about a model. How much that is depends on where the model came from:

| model | what is known |
|---|---|
| a file that `train` saved | the properties of the env that its network depends on |
| an SB3 model that still holds its env | that env's settings and columns, and the policy's spaces |
| a file that SB3's `save` wrote | the policy's spaces |

Whoever loads a model describes it as `Requirements`. See also "Model files" in
docs/reference/training.md.
"""

import reprlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from gymnasium import spaces

from assortment_gym.agents.policy import Refusal
from assortment_gym.agents.rl.playing import PolicySpaces, Scaling, env_observation_space
from assortment_gym.envs.view.action_scaling import view_action_space
from assortment_gym.envs.view.features import columns, view_observation_space
from assortment_gym.envs.wrappers import CODES
from assortment_gym.model.briefing import Briefing

_WITHOUT_CHANGE = {"features": 0, "turnover": False, "drift": False, "traffic": False}
"""Each of these adds columns to the view. Files before format 3 do not list them, and had none."""


@dataclass(frozen=True)
class Requirements:
    """What a trained model needs of an env. A field that keeps its default is not checked."""

    properties: Mapping[str, Any] | None = None
    """The `required_properties` that a model file stores."""
    reads_no_purchases: bool = False
    training_settings: Mapping[str, Any] = field(default_factory=dict)
    """`EnvConfig.to_dict` of the training env, whose lead times and shelf lives must match."""
    policy_spaces: PolicySpaces | None = None
    scaling: Scaling | None = None
    """The model's normalizer. It is checked together with `policy_spaces`."""
    view_columns: tuple[str, ...] | None = None
    """The columns of the training env's view. They matter if `policy_spaces` acts in the view."""


def require_fit(name: str, requirements: Requirements, briefing: Briefing) -> None:
    """Refuse a model that cannot play the env of this briefing, or would misread it.

    Raises:
        Refusal: If the model does not fit. The message has its `name`, and says what differs.
        ValueError: If its normalizer was made for other observations, or it has discrete actions
            and the env has too many plans to number.
    """
    if requirements.properties is not None:
        _require_properties(name, requirements.properties, briefing)
    if requirements.reads_no_purchases and not briefing.sees_choices:
        raise Refusal(
            f"{name} needs the counts of customers who bought nothing, which feedback='sales' "
            "hides; use feedback='choices', or train a model with feedback='sales'"
        )
    if requirements.training_settings:
        _require_logistics(name, requirements.training_settings, briefing)
    policy = requirements.policy_spaces
    if policy is None:
        return
    if requirements.scaling:
        _require_normalizer(name, requirements.scaling, policy.observations, briefing)
    _require_spaces(name, policy, briefing)
    if requirements.view_columns is not None and policy.action_kind(briefing) == "view":
        _require_columns(name, requirements.view_columns, briefing)


def required_properties(network: str, actions: str | None, briefing: Briefing) -> dict[str, Any]:
    """The properties of a training env that any other env must share, for a model file to store.

    Every network depends on the view's columns. An "mlp" also depends on the number of products,
    and "discrete" actions depend on the limits, by which the plans are numbered.
    """
    names = ["longest lead time", "longest shelf life", "lead times or shelf lives"]
    names += _WITHOUT_CHANGE.keys()
    if network == "mlp":
        names.append("products")
    if actions == "discrete":
        names += ["top levels", "capacity", "max_assortment"]
    properties = _properties(briefing)
    return {name: properties[name] for name in names}


def _properties(briefing: Briefing) -> dict[str, Any]:
    """All that can fix the meaning of a model's inputs and outputs. Model files store the keys."""
    limits, logistics = briefing.limits, briefing.logistics
    return {
        "products": limits.products,
        "top levels": list(limits.tops),
        "capacity": limits.capacity,
        "max_assortment": limits.max_assortment,
        "longest lead time": logistics.longest_lead,
        "longest shelf life": logistics.longest_life,
        "lead times or shelf lives": logistics.looks_ahead,
        "features": briefing.features,
        "turnover": briefing.has_turnover,
        "drift": briefing.has_drift,
        "traffic": bool(briefing.traffic),
    }


def _require_properties(name: str, required: Mapping[str, Any], briefing: Briefing) -> None:
    actual = _properties(briefing)
    for key, value in {**_WITHOUT_CHANGE, **required}.items():
        if value != actual[key]:
            raise Refusal(
                f"{name} does not fit this env's spaces: it was trained with {key} {value}, but "
                f"the env has {key} {actual[key]}; train a model on this env"
            )


def _require_logistics(name: str, training: Mapping[str, Any], briefing: Briefing) -> None:
    actual = briefing.logistics.to_dict()
    for key in "lead_time", "shelf_life":
        if training.get(key) != actual.get(key):
            raise Refusal(
                f"{name} was trained with {key} {reprlib.repr(training.get(key))} and this env has "
                f"{reprlib.repr(actual.get(key))}, so it would misread its observations. Use the "
                "env that it was trained on, or skip this check with Pretrained(model.policy, "
                "wrap=...)"
            )


def _require_normalizer(
    name: str, scaling: Scaling, observations: spaces.Space[Any], briefing: Briefing
) -> None:
    shapes: dict[str | None, Any] = {None: observations.shape}
    if isinstance(observations, spaces.Dict):
        env_entries = env_observation_space(briefing).items()
        shapes = {key: space.shape for key, space in env_entries if key in observations.spaces}
    for key, (mean, _) in scaling.moments.items():
        if mean.shape != shapes.get(key):
            raise ValueError(
                f"the normalizer of {name} was made for observations of another shape; give the "
                "VecNormalize that was saved with this model"
            )


def _require_spaces(name: str, policy: PolicySpaces, briefing: Briefing) -> None:
    """The policy must observe the view or the env itself, and act in one of our action spaces."""
    action_kind = policy.action_kind(briefing)
    actions: spaces.Space[Any]
    if action_kind == "levels":
        actions = briefing.action_space()
    elif action_kind == "view":
        actions = view_action_space(briefing)
    else:
        actions = CODES[action_kind](briefing.limits).action_space
    can_observe = policy.observes_view(briefing) or _observes_env(policy.observations, briefing)
    if policy.actions != actions or not can_observe:
        raise Refusal(
            f"{name} fits neither this env nor its RLView: its observation space is "
            f"{_described(policy.observations)} and its action space is "
            f"{_described(policy.actions)}, while RLView's observation space is "
            f"{_described(view_observation_space(briefing))} for {briefing.limits.products} "
            "products. If it was trained with other wrappers, write Pretrained(model, wrap=lambda "
            "env: YourWrapper(RLView(env)))"
        )


def _require_columns(name: str, required: tuple[str, ...], briefing: Briefing) -> None:
    actual = columns(briefing)
    if required != actual:
        raise Refusal(
            f"{name} was trained on other observation columns than RLView has for this env, "
            f"{actual}; use an env that matches its training env in features, turnover, drift and "
            "traffic"
        )


def _observes_env(observations: spaces.Space[Any], briefing: Briefing) -> bool:
    """Whether a space is that of `AssortInv-v0`, perhaps flattened or in floats."""
    env_space = env_observation_space(briefing)
    if isinstance(observations, spaces.Dict):
        shapes = {key: space.shape for key, space in observations.items()}
        return shapes == {key: space.shape for key, space in env_space.items()}
    flattened = spaces.flatten_space(env_space)
    if not (isinstance(observations, spaces.Box) and isinstance(flattened, spaces.Box)):
        return False
    # Lower bounds of 0 tell the env's counts from a view's columns of the same total width.
    return np.array_equal(observations.low == 0, flattened.low == 0)


def _described(space: spaces.Space[Any]) -> str:
    """A short description of a space, for a message."""
    if isinstance(space, spaces.Box):
        return f"a Box of shape {space.shape} with the lower bound {space.low.min():g}"
    return f"a Dict of {len(space)} entries" if isinstance(space, spaces.Dict) else str(space)
