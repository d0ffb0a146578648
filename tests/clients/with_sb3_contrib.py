import gymnasium as gym
from sb3_contrib import TRPO, RecurrentPPO
from worth import ID, SHOP, require_learning

from assortment_gym.benchmarks import Online, Pretrained, compare
from assortment_gym.envs import RLView

model = TRPO("MlpPolicy", gym.make(ID, **SHOP), seed=0).learn(40_000)
require_learning(lambda observation: model.predict(observation, deterministic=True)[0])


def trpo(env, seed):
    TRPO("MlpPolicy", RLView(env), seed=seed).learn(10**9)


recurrent = RecurrentPPO("MlpLstmPolicy", gym.make(ID, **SHOP), seed=0).learn(256)
entries = {"frozen": Pretrained(model), "online": Online(trpo), "recurrent": Pretrained(recurrent)}
totals = compare("meta-small", entries, seeds=5).summary["agents"]
assert [each["protocol"] for each in totals.values()] == ["pretrained", "online", "pretrained"]
assert totals["frozen"]["regret"]["mean"] < totals["online"]["regret"]["mean"]
