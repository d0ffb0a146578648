import json
import sys

import numba
import pytest

from assortment_gym.model.compiled import bare_kernel
from tests import episodes
from tests.installing import ROOT, output_of


@pytest.mark.parametrize("games", ["BRIEF", pytest.param("BROAD", marks=pytest.mark.slow)])
def test_without_the_jit_the_same_episodes_are_played_and_nothing_warns(games):
    code = f"from tests.episodes import *; print(play_all({games}))"
    strict = sys.executable, "-W", "error::RuntimeWarning"
    slowly = output_of(*strict, "-c", code, cwd=ROOT, NUMBA_DISABLE_JIT="1")
    assert json.loads(slowly) == episodes.play_all(getattr(episodes, games))


def test_kernels_run_on_a_numba_without_the_private_option(monkeypatch, tmp_path):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    for options in numba.core.cpu.CPUTargetOptions.mro():
        if "_nrt" in vars(options):
            monkeypatch.delattr(options, "_nrt")
    assert bare_kernel(lambda number: number + 1)(1) == 2
