"""Short ways to make and play envs in tests."""

import gc
from types import FunctionType, ModuleType

import gymnasium as gym
import numpy as np

from assortment_gym.agents import make_agent


def make(scenario=None, **arguments):
    return gym.make("AssortInv-v0", scenario=scenario, **arguments)


def play(name, env, cycles, seed=0, **options):
    """A list of (action, observation after it, profit, info)."""
    agent, (observation, _) = make_agent(name, env, seed=seed, **options), env.reset(seed=seed)
    history = []
    for _ in range(cycles):
        action = agent.predict(observation)[0]
        observation, profit, _, _, info = env.step(action)
        history.append((action, observation, profit, info))
    return history


def plans(history):
    return np.array([observation["stocked"] for _, observation, _, _ in history])


def reachable(root):
    observation, todo = {}, [root]
    while todo:
        thing = todo.pop()
        if id(thing) not in observation and not isinstance(thing, type | ModuleType | FunctionType):
            observation[id(thing)] = thing
            todo += gc.get_referents(thing)
    return observation.values()
