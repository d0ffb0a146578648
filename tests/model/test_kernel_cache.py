import ast
import os
import re
import shutil
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numba
import numpy as np
import pytest
from filelock import FileLock
from numba.core import event

from assortment_gym.model import kernel_cache
from assortment_gym.model.compiled import bare_kernel
from assortment_gym.model.kernel_cache import source_dependencies
from assortment_gym.version import sources
from tests.installing import ROOT, copy_without_links, output_of

CALLER = """
from assortment_gym.model.callee import number
from assortment_gym.model.compiled import kernel

@kernel
def doubled():
    return 2 * number()
"""
CALLEE = """
from assortment_gym.model.compiled import kernel

@kernel
def number():
    return {}
"""
HOLDER = """
import sys, filelock
with filelock.FileLock(sys.argv[1]):
    print("held", flush=True)
    sys.stdin.read()
"""
WORKER = """
import sys, numpy as np
from assortment_gym.model.compiled import bare_kernel
from tests.model.test_kernel_cache import successor
print("ready", flush=True)
sys.stdin.readline()
kernel = bare_kernel(successor)
for kind in sys.argv[1:]:
    assert kernel(np.dtype(kind).type(1)) == 2
"""


def successor(number):
    return number + 1


def result_and_hits():
    """What a new process would see: a new dispatcher has nothing in memory."""
    fresh = bare_kernel(successor)
    return fresh(1), len(fresh.stats.cache_hits)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(kernel_cache, "_has_warned", False)
    return tmp_path


def flip_a_bit(file):
    content = bytearray(file.read_bytes())
    content[len(content) // 3] ^= 1
    file.write_bytes(content)


DAMAGE = {
    "emptied": lambda file: file.write_bytes(b""),
    "cut short": lambda file: file.write_bytes(file.read_bytes()[:-20]),
    "a bit flipped": flip_a_bit,
    "removed": lambda file: file.unlink(),
    "a folder": lambda file: file.unlink() or file.mkdir(),
}


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_damaged_file_costs_one_recompile(damage, ending, folder):
    assert result_and_hits() == (2, 0)
    (file,) = folder.rglob(f"*.{ending}")
    DAMAGE[damage](file)
    assert [result_and_hits(), result_and_hits()] == [(2, 0), (2, 1)]


def test_write_that_fails_half_way_costs_one_recompile(folder, monkeypatch):
    def full_disk(source, target):
        if str(target).endswith(".nbc"):
            raise OSError("No space left on device")
        shutil.move(source, target)

    with monkeypatch.context() as patch:
        patch.setattr("os.replace", full_disk)
        with pytest.warns(UserWarning, match="No space left"):
            assert result_and_hits() == (2, 0)
    assert [result_and_hits(), result_and_hits()] == [(2, 0), (2, 1)]


@contextmanager
def python_running(code, *arguments):
    """Another process, with this one's cache folder, once it has printed its first line."""
    command = sys.executable, "-c", code, *arguments
    variables = os.environ | {"NUMBA_CACHE_DIR": numba.config.CACHE_DIR}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, cwd=ROOT, env=variables, **pipes) as process:
        try:
            assert process.stdout.readline()
            yield process
        finally:
            process.kill()


def test_processes_that_write_at_once_lose_none_of_each_others_code(folder):
    signed, unsigned = ["i1", "i2", "i4", "i8", "f4"], ["u1", "u2", "u4", "u8", "f8"]
    with python_running(WORKER, *signed) as first, python_running(WORKER, *unsigned) as second:
        for worker in first, second:
            worker.stdin.close()
        assert (first.wait(120), second.wait(120)) == (0, 0)
    fresh = bare_kernel(successor)
    for kind in signed + unsigned:
        fresh.compile((numba.from_dtype(np.dtype(kind)),))
    assert len(fresh.stats.cache_hits) == 10


def test_threads_that_start_at_once_compile_once(folder):
    with ThreadPoolExecutor(4) as pool:
        outcomes = [pool.submit(result_and_hits) for _ in range(4)]
    assert sorted(each.result() for each in outcomes) == [(2, 0), (2, 1), (2, 1), (2, 1)]


def test_no_lock_is_held_while_a_kernel_compiles(folder):
    """So a kernel that compiles another cannot deadlock with a process that has the other first."""
    tried = []

    class TryingEveryLock(event.Listener):
        def on_start(self, _):
            for file in folder.rglob("*.lock"):
                with FileLock(file, timeout=0):
                    tried.append(file)

        on_end = on_start

    with event.install_listener("numba:compile", TryingEveryLock()):
        result_and_hits()
    assert tried


def test_lock_of_a_killed_process_is_free(folder):
    result_and_hits()
    (lock,) = folder.rglob("*.lock")
    with python_running(HOLDER, lock) as holder:
        holder.kill()
        holder.wait()
        assert result_and_hits() == (2, 1)


def test_folder_whose_lock_is_never_freed_is_left_alone(folder, monkeypatch):
    monkeypatch.setattr(kernel_cache, "_cache_roots", lambda: [folder])
    monkeypatch.setattr(kernel_cache, "_LOCK_SECONDS", 0.05)
    result_and_hits()
    (lock,), (code,) = folder.rglob("*.lock"), folder.rglob("*.nbc")
    code.write_bytes(b"half written")
    with python_running(HOLDER, lock), pytest.warns(UserWarning, match="lock"):
        assert result_and_hits() == (2, 0)
    assert code.read_bytes() == b"half written"


def test_next_place_is_used_in_silence_and_having_none_is_warned_of_once(folder, monkeypatch):
    (blocked := folder / "a file").touch()
    with warnings.catch_warnings(record=True, action="always") as warned:
        monkeypatch.setattr(kernel_cache, "_cache_roots", lambda: [blocked / "in", folder / "free"])
        assert [result_and_hits(), result_and_hits(), warned] == [(2, 0), (2, 1), []]
        monkeypatch.setattr(kernel_cache, "_cache_roots", lambda: [blocked / "in"])
        assert [result_and_hits(), result_and_hits()] == [(2, 0), (2, 0)]
    (warning,) = warned
    assert "NUMBA_CACHE_DIR" in str(warning.message)


def test_numba_without_the_private_names_costs_only_the_cache(folder, monkeypatch):
    monkeypatch.setattr(kernel_cache, "_cache_roots", lambda: [folder])
    monkeypatch.delattr("numba.core.caching.CompileResultCacheImpl")
    with pytest.warns(UserWarning, match="cannot cache"):
        assert result_and_hits() == (2, 0)


def test_paths_leave_most_of_windows_260_characters_to_the_folder(folder, monkeypatch):
    written, replace = [], os.replace
    monkeypatch.setattr("os.replace", lambda old, new: (written.append(old), replace(old, new)))
    result_and_hits()
    assert written
    assert max(len(str(path)) for path in [*written, *folder.rglob("*")]) - len(str(folder)) < 90


def test_users_own_functions_are_cached_where_they_asked(folder):
    result_and_hits()
    assert str(folder) == numba.config.CACHE_DIR
    assert "assortment-gym" not in numba.njit(cache=True)(successor).stats.cache_path


def test_wait_is_explained_once_and_only_before_a_compile(folder, monkeypatch):
    monkeypatch.setattr(kernel_cache, "_compile_listeners", [])
    notes = []
    for _ in range(2):
        kernel_cache.before_first_compile(notes.append)
        result_and_hits()
    assert len(notes) == 1
    assert "later runs reuse it" in notes[0]


def test_upgrade_of_a_kernel_reaches_its_callers_and_leaves_no_old_code(tmp_path):
    copy_without_links(tmp_path)
    (tmp_path / "assortment_gym/model/caller.py").write_text(CALLER)
    code = (
        "from assortment_gym.model.caller import *; print(doubled(), len(doubled.stats.cache_hits))"
    )

    def run(number):
        (tmp_path / "assortment_gym/model/callee.py").write_text(CALLEE.format(number))
        return output_of(sys.executable, "-c", code, cwd=tmp_path, NUMBA_CACHE_DIR="").split()

    assert [run(number) for number in (1, 1, 21)] == [["2", "0"], ["2", "1"], ["42", "0"]]
    assert len(list(tmp_path.rglob("*.nbi"))) == 2


def test_an_edit_to_planning_leaves_the_envs_kernel_alone():
    dependencies = set(source_dependencies("model/serving.py"))
    assert {"model/draws.py", "model/limits.py", "model/compiled.py"} <= dependencies
    assert not any(name.startswith("planning/") for name in dependencies)


def test_every_file_that_a_kernel_file_imports_is_in_the_key_of_its_cache():
    """A constant is frozen into the machine code, so its file must make the cache stale too."""
    for name, source in sources().items():
        if not re.search(rb"\n@\w*kernel\n", source):
            continue
        dependencies = {file[:-3].removesuffix("/__init__") for file in source_dependencies(name)}
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                assert "assortment_gym" not in ast.unparse(node), name
            elif isinstance(node, ast.ImportFrom) and node.module == "assortment_gym":
                assert {each.name for each in node.names} <= dependencies, name
            elif isinstance(node, ast.ImportFrom) and "assortment_gym" in node.module:
                assert "/".join(node.module.split(".")[1:]) in dependencies, name
