"""The forms in which a user can name an agent."""

import json
import threading

import pytest

from assortment_gym.benchmarks import Pretrained
from assortment_gym.cli import main
from assortment_gym.envs import RLView
from tests.benchmarks.race.racing import (
    play_once,
    view_model,
)

pytestmark = pytest.mark.filterwarnings("ignore:.*does not record its training env")


def test_both_protocols_have_a_form_on_the_command_line(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    view_model().save("theirs.zip")
    (tmp_path / "visitor.py").write_text(
        "from assortment_gym.benchmarks import Online\n"
        "def learn(env, seed):\n    env.reset()\n    while True:\n        env.step([1] * 5)\n"
        "ready = Online(learn)\n"
        "def idle(features):\n    return [0.0] * 5\n"
    )
    agents = "Online(visitor:learn),visitor:ready,Pretrained(theirs.zip),theirs.zip"
    agents += (
        ",my idler = Pretrained(visitor:idle, wrap=assortment_gym.envs:RLView),floor=mean-demand"
    )
    options = "--scenario meta-small --cycles 5 --seeds 1 --workers 1 --json"
    assert main(["compare", "--agents", agents, *options.split()]) == 0
    results = json.loads(capsys.readouterr().out)["agents"]
    assert [each["protocol"] for each in results.values()][:5] == ["online"] * 2 + [
        "pretrained"
    ] * 3
    assert results["my idler"]["profit"] == results["floor"]["profit"]


def test_agent_that_cannot_be_copied_is_told_what_to_write():
    lock = threading.Lock()
    with pytest.raises(TypeError, match=r"cannot be pickled.*factory\(env\)"):
        play_once("small-1", Pretrained(lambda _: lock, wrap=RLView))


def test_options_may_be_longer_than_a_file_name():
    shop = {"attractions": 0.01, "products": 130, "capacity": None}
    record = play_once("meta-small", f"fixed(levels={[1] * 130})", cycles=2, **shop)
    assert record["realised"][-1] > 0
