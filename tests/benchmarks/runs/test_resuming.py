import errno
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import pytest

from assortment_gym.benchmarks import compare, reproduce
from assortment_gym.benchmarks.race import running
from assortment_gym.benchmarks.race.entry_parsing import contestants_of
from assortment_gym.benchmarks.race.recorder import shape_of_record
from assortment_gym.benchmarks.runs.runner import Runner
from assortment_gym.benchmarks.runs.store import Store
from assortment_gym.output import figures
from assortment_gym.version import code_digest
from tests.benchmarks.outcomes import numbers

SAMPLES = Path(__file__).parents[2] / "stored"


@pytest.fixture(autouse=True)
def _unsaved_figures(monkeypatch):
    """Rendering them would take most of these tests' time."""
    monkeypatch.setattr(figures, "save", lambda *_: None)


@pytest.fixture
def played(monkeypatch):
    """The (agent, seed) of each run that is really played."""
    runs, run = [], running._play_run

    def spy(contestant, config, seed, *rest):
        runs.append((contestant.label, seed))
        return run(contestant, config, seed, *rest)

    monkeypatch.setattr(running, "_play_run", spy)
    return runs


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def test_more_seeds_and_agents_reuse_what_is_there(tmp_path, played):
    compare("small-1", "ucb", 30, 1, out=tmp_path)
    played.clear()
    grown = compare("small-1", "greedy,ucb", 30, 2, out=tmp_path)
    assert sorted(played) == [
        ("clairvoyant", 1),
        ("greedy", 0),
        ("greedy", 1),
        ("random", 1),
        ("ucb", 1),
    ]
    assert numbers(grown.summary) == numbers(compare("small-1", "greedy,ucb", 30, 2).summary)


@pytest.mark.parametrize(
    "stop", [signal.SIGINT, pytest.param(signal.SIGKILL, marks=pytest.mark.slow)]
)
def test_stopped_command_goes_on_to_the_same_numbers(stop, tmp_path, played):
    command = f"compare --agents ucb --cycles 700 --seeds 6 --workers 1 --out {tmp_path}"
    process = subprocess.Popen(
        [sys.executable, "-m", "assortment_gym", *command.split()],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    while len(list(tmp_path.glob("runs/*.json"))) < 3 and process.poll() is None:
        time.sleep(0.005)
    process.send_signal(stop)
    assert "Traceback" not in process.communicate()[1]
    assert process.returncode in (130, -signal.SIGKILL)
    resumed = compare("small-1", "ucb", 700, 6, out=tmp_path)
    assert 0 < len(played) <= 18 - 3
    assert list(resumed.rows()) == list(compare("small-1", "ucb", 700, 6).rows())


def test_full_disk_or_damaged_run_loses_only_that_run(tmp_path, monkeypatch, played):
    room = iter(range(5))

    def fsync(_):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        with pytest.raises(OSError, match="No space"):
            compare("small-1", "ucb", 30, 2, out=tmp_path)
    stored = list((tmp_path / "runs").iterdir())
    assert len(stored) == 4
    stored[0].write_text('{"format": 1, "ke')
    played.clear()
    with pytest.warns(UserWarning, match="damaged runs, which will be run again: 1 "):
        resumed = compare("small-1", "ucb", 30, 2, out=tmp_path)
    assert len(played) == 3
    assert list(resumed.rows()) == list(compare("small-1", "ucb", 30, 2).rows())


def test_folder_with_other_settings_is_refused_untouched(tmp_path):
    compare("small-1", "ucb", 30, 1, out=tmp_path)
    before = contents(tmp_path)
    for change, named in (
        ({"cycles": 31}, "horizon"),
        ({"capacity": 5}, "capacity"),
        ({"scenario": "small-2"}, "attractions"),
    ):
        with pytest.raises(ValueError, match=f"other settings: {named}"):
            compare(**{"scenario": "small-1", "agents": "ucb", "cycles": 30} | change, out=tmp_path)
    with pytest.raises(ValueError, match="other settings: command"):
        reproduce(quick=True, out=tmp_path)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("summary.json", "{}", "did not write"),
        ("settings.json", "[]", "did not write"),
        ("settings.json", "", "empty or damaged"),
        ("settings.json", '{"format": 1}', "empty or damaged"),
        ("settings.json", '{"format": 2}', "upgrade"),
    ],
)
def test_someone_elses_files_are_never_overwritten(name, content, message, tmp_path):
    (tmp_path / name).write_text(content)
    with pytest.raises(ValueError, match=message):
        compare("small-1", "ucb", 5, 1, out=tmp_path)
    assert contents(tmp_path) == {tmp_path / name: content.encode()}


def test_compare_folder_of_format_1_opens_whole(tmp_path, played):
    folder = shutil.copytree(SAMPLES / "compare-1", tmp_path / "out")
    stored = json.loads((folder / "summary.json").read_text())
    with pytest.warns(
        UserWarning, match=r"another version of the code.*6 by assortment-gym 0\.1\.0.*--redo-old"
    ):
        summary = compare("meta-small", "ucb(oracle=lp)", 5, 2, out=folder).summary
    assert not played
    assert summary["made_by"] == [{"version": "0.1.0", "code": None, "runs": 6}]
    assert summary["settings"] == stored["settings"]
    for key in "regret", "profit", "score":
        now, then = (each["agents"]["ucb(oracle=lp)"][key] for each in (summary, stored))
        assert now["mean"] == pytest.approx(then["mean"])


@pytest.mark.filterwarnings("ignore:.*another version of the code")
def test_summary_says_what_made_each_run_and_a_flag_redoes_the_old_ones(tmp_path, played):
    folder = shutil.copytree(SAMPLES / "compare-1", tmp_path / "out")
    race = partial(compare, "meta-small", "ucb(oracle=lp)", 5, 3, out=folder)
    mixed = race().summary
    assert [(by["code"], by["runs"]) for by in mixed["made_by"]] == [(None, 6), (code_digest(), 3)]
    played.clear()
    redone = race(redo_old=True).summary
    assert sorted(seed for _, seed in played) == [0, 0, 0, 1, 1, 1]
    assert [(by["code"], by["runs"]) for by in redone["made_by"]] == [(code_digest(), 9)]
    for key in "regret", "profit", "score":
        now, then = (each["agents"]["ucb(oracle=lp)"][key] for each in (redone, mixed))
        assert now == pytest.approx(then)


def test_run_with_any_field_missing_or_cut_short_is_redone(tmp_path):
    due = list(compare("small-1", "clairvoyant", 5, 1, out=tmp_path).rows())
    (file,) = tmp_path.glob("runs/clairvoyant*")
    whole = json.loads(file.read_text())
    record = whole["result"]
    race = running.Race("small-1", contestants_of("clairvoyant"), 5, range(1), {})
    store = Store(tmp_path, {"command": "compare", **race.settings}, ())
    spoiled = [
        {key: record[key] for key in record if key != lost} for lost in shape_of_record(5)[1]
    ]
    for result in *spoiled, record | {"realised": [1.0]}, record | {"seconds": "1"}, []:
        file.write_text(json.dumps(whole | {"result": result}))
        with pytest.warns(UserWarning, match="damaged"):
            assert list(race.run(Runner(store=store)).rows()) == due


def test_reproduce_folder_of_format_1_opens_whole(tmp_path):
    folder = shutil.copytree(SAMPLES / "reproduce-1", tmp_path / "out")
    before, stored = contents(folder / "runs"), json.loads((folder / "random.json").read_text())
    with pytest.warns(UserWarning, match="another version of the code"):
        findings = reproduce("random", quick=True, out=folder, workers=1)["random"]
    key = "median_profit_per_cycle"
    assert [row[key] for row in findings] == [row[key] for row in stored["findings"]]
    assert contents(folder / "runs") == before
