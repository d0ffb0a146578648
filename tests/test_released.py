"""What commit 23ece20 played and stored, and the module paths that stored things name."""

import importlib
import json
import shutil
import warnings

import pytest

from tests import released

DIGESTS = json.loads((released.STORED / "digests-1.json").read_text())


@pytest.mark.parametrize("shop", released.CHANGING)
def test_episode_under_change_is_that_of_the_release(shop):
    assert released.episode_digest(released.CHANGING[shop]) == DIGESTS["episodes"][shop]


@pytest.mark.parametrize("shop", released.CHANGING)
def test_view_under_change_is_that_of_the_release(shop):
    assert released.view_digest(released.CHANGING[shop]) == DIGESTS["views"][shop]


def runs_in(folder):
    return {file.name: file.read_bytes() for file in (folder / "runs").iterdir()}


@pytest.mark.parametrize(
    ("sample", "go_on", "figure"),
    [
        ("compare-1-drift", released.race_with_drift, "regret"),
        ("compare-1-function", released.race_on_a_function, "regret"),
        ("suite-run-1", released.run_of_the_suite, "score"),
    ],
)
def test_folder_of_the_release_opens_whole(sample, go_on, figure, tmp_path):
    folder = shutil.copytree(released.STORED / sample, tmp_path / "out")
    stored = json.loads((folder / "summary.json").read_text())
    with pytest.warns(UserWarning, match="another version of the code"):
        summary = go_on(folder).summary
    assert runs_in(folder) == runs_in(released.STORED / sample)
    assert summary.get("settings") == stored.get("settings")
    assert summary["agents"].keys() == stored["agents"].keys()
    for label, totals in stored["agents"].items():
        assert summary["agents"][label][figure] == pytest.approx(totals[figure])
        assert summary["agents"][label]["protocol"] == totals["protocol"]


@pytest.mark.parametrize(
    ("module", "names"),
    [
        ("agents.rl_networks", "ProductFeatures SharedPolicy"),
        ("agents.rl.networks", "GaussianPolicy SetPolicy"),
        ("agents.rl.playing", "Scaling"),
        ("agents.sb3_vec_env", "AssortInvVecEnv"),
        ("envs.wrappers", "BoxActions DiscreteActions VectorBoxActions"),
        ("envs.view.wrappers", "AssortInvRLEnv RLView VectorRLView make_vector_view make_view"),
        ("data", "Catalogue DataError Sales SalesLog example_shop read_catalogue read_log"),
        ("data", "read_preflib read_sales"),
        ("estimation", "Estimate Fit SalesFit fit_log fit_sales"),
        ("scenarios", "SCENARIOS load_shop"),
    ],
)
def test_released_path_imports_without_a_warning(module, names):
    loaded = importlib.import_module(f"assortment_gym.{module}")
    with warnings.catch_warnings(action="error"):
        assert all(getattr(loaded, name) for name in names.split())
