import gymnasium as gym
from sb3_contrib import TRPO, MaskablePPO, RecurrentPPO
from worth import ID, SHOP, require_learning

from assortment_gym.agents.sb3_vec_env import AssortInvVecEnv
from assortment_gym.benchmarks import Online, Pretrained, compare
from assortment_gym.envs import DiscreteActions, RLView

model = TRPO("MlpPolicy", gym.make(ID, **SHOP), seed=0).learn(40_000)
require_learning(lambda observation: model.predict(observation, deterministic=True)[0])


def trpo(env, seed):
    TRPO("MlpPolicy", RLView(env), seed=seed).learn(10**9)


recurrent = RecurrentPPO("MlpLstmPolicy", gym.make(ID, **SHOP), seed=0).learn(256)
entries = {"frozen": Pretrained(model), "online": Online(trpo), "recurrent": Pretrained(recurrent)}
totals = compare("meta-small", entries, seeds=5).summary["agents"]
assert [each["protocol"] for each in totals.values()] == ["pretrained", "online", "pretrained"]
assert totals["frozen"]["regret"]["mean"] < totals["online"]["regret"]["mean"]

KEPT = {"scenario": "small-1", "carryover": True, "holding_cost": 0.05}
envs = AssortInvVecEnv(16, view=True, actions="discrete", split="train", **KEPT)
masked = MaskablePPO("MlpPolicy", envs, 2e-3, n_steps=64, batch_size=256, gamma=0, seed=0)
race = compare(
    agents={"masked": Pretrained(masked.learn(30_000)), "random": "random"},
    cycles=200,
    seeds=3,
    **KEPT,
)
learned, chance = (each["regret"]["mean"] for each in race.summary["agents"].values())
print(f"masked {learned:.1f}, random {chance:.1f}")
assert learned < 0.7 * chance

strict = DiscreteActions(gym.make("AssortInv-v0", strict=True, split="train", **KEPT))
MaskablePPO("MultiInputPolicy", strict, n_steps=256, seed=0).learn(
    256
)  # an unmasked plan would raise
