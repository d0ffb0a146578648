"""What can be said about the RL learners without importing torch."""

from importlib.util import find_spec

ALGORITHMS = ("ppo", "a2c", "sac", "dqn")


def require_rl(what: str) -> None:
    """Say how to install Stable-Baselines3 if it is missing."""
    if find_spec("stable_baselines3") is None:
        raise ModuleNotFoundError(
            f"{what} needs the rl extra: run pip install '.[rl]' in a clone of assortment-gym, or "
            "pip install stable-baselines3"
        )
