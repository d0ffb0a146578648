import json
import shutil
from functools import partial
from pathlib import Path

import pytest

from assortment_gym.benchmarks import compare, sweep
from assortment_gym.benchmarks.sweeps.manifest import open_sweep_folder

pytestmark = pytest.mark.usefixtures("no_figures")

SAMPLE = Path(__file__).parents[2] / "stored/sweep-1"
small_sweep = partial(sweep, scenario="small-1", agents="greedy", cycles=5, seeds=1)


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def sample(tmp_path):
    """A copy of the stored sweep over `arrivals.mean`, at 3 and 4.5."""
    return shutil.copytree(SAMPLE, tmp_path / "out")


def test_more_values_resume_and_compare_opens_each_folder(tmp_path, played):
    small_sweep(over={"capacity": [2]}, out=tmp_path)
    small_sweep(over={"capacity": [3]}, out=tmp_path)
    result = small_sweep(over={"capacity": [4, 3.0, 2]}, out=tmp_path)
    race = compare("small-1", "greedy", 5, 1, capacity=3, out=tmp_path / "capacity=3")
    assert len(played) == 3 * 3
    assert race.summary == result.comparisons[1].summary
    assert (tmp_path / "sweep.csv").read_text().splitlines()[1].startswith("4,greedy,")


def test_new_value_of_an_option_takes_the_others_runs_and_their_version(tmp_path, played):
    tune = partial(small_sweep, agents="ucb,greedy", out=tmp_path)
    tune(over={"ucb.confidence_scale": [1]})
    (stored,) = tmp_path.glob("*/runs/greedy*")
    stored.write_text(json.dumps(json.loads(stored.read_text()) | {"code": "older"}))
    played.clear()
    with pytest.warns(UserWarning, match="another version of the code"):
        tune(over={"ucb.confidence_scale": [0.5, 1]})
    assert played == ["ucb {'confidence_scale': 0.5}"]
    copies = [json.loads(path.read_text()) for path in tmp_path.glob("*/runs/greedy*")]
    assert [copy["code"] for copy in copies] == ["older"] * 2


@pytest.mark.slow
def test_new_value_of_an_option_keeps_the_stored_kind_of_reference(tmp_path):
    tune = partial(small_sweep, scenario="lost-sales", agents="fixed", lead_time=1, out=tmp_path)
    tune(over={"fixed.levels": [[8]]}, reference="heuristic")
    result = tune(over={"fixed.levels": [[9], [8]]})
    assert {row["regret_against"] for row in result.rows()} == {"the best known policy"}


@pytest.mark.filterwarnings("ignore:.*another version of the code")
def test_stored_sweep_of_format_1_opens_whole(sample, played):
    stored = json.loads((sample / "summary.json").read_text())
    result = small_sweep(over={"arrivals.mean": [3, 4.5]}, out=sample)
    assert played == []
    regrets = [race["agents"]["greedy"]["regret"]["mean"] for race in stored["races"]]
    assert [row["regret"] for row in result.rows()] == pytest.approx(regrets)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"over": {"capacity": [3]}}, "over arrivals.mean"),
        ({"over": {"arrivals.mean": [7]}, "scenario": "small-2"}, "other settings"),
        ({"over": {"arrivals.mean": [7]}, "cycles": 6}, "horizon is 5 there"),
    ],
)
def test_folder_of_another_sweep_is_refused_and_left_alone(arguments, words, sample):
    before = files_in(sample)
    with pytest.raises(ValueError, match=words):
        small_sweep(**arguments, out=sample)
    assert files_in(sample) == before


def test_sweep_and_compare_refuse_each_others_folder(sample):
    with pytest.raises(ValueError, match="another folder"):
        small_sweep(over={"arrivals.mean": [3]}, out=sample / "arrivals.mean=3")
    with pytest.raises(ValueError, match="another folder"):
        compare("small-1", "greedy", 5, 1, out=sample)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"format": 1', '"format": 2', "upgrade"),
        ("{", "", "damaged"),
        ('"arrivals.mean=3"', '"../a=3"', "damaged"),
    ],
)
def test_unreadable_manifest_is_refused(old, new, words, sample):
    manifest = sample / "sweep.json"
    manifest.write_text(manifest.read_text().replace(old, new))
    with pytest.raises(ValueError, match=words):
        small_sweep(over={"arrivals.mean": [3]}, out=sample)


def test_every_value_gets_its_own_folder_inside_the_sweeps(tmp_path):
    values = ["a/../b", "a", "A", [1, 2], [[1], 2], "", "x" * 300, "x" * 301, -0.5, 1e-20]
    for order in values, values[::-1]:
        stores = open_sweep_folder(tmp_path, "u(a=1).b", order, lambda value: {"value": value})
        assert len({store.folder.name.lower() for store in stores}) == len(values)
        assert {store.folder for store in stores} == set(filter(Path.is_dir, tmp_path.iterdir()))
