import ast
import re
import shutil
import sys

import numba
import pytest

from assortment_gym.model import kernel_cache
from assortment_gym.model.compiled import bare_kernel
from assortment_gym.model.kernel_cache import files_behind
from assortment_gym.version import sources
from tests.installing import copy_without_links, output_of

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


def successor(number):
    return number + 1


def result_and_hits():
    """What a new process would see: a new dispatcher has nothing in memory."""
    fresh = bare_kernel(successor)
    return fresh(1), len(fresh.stats.cache_hits)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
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
        assert result_and_hits() == (2, 0)
    assert [result_and_hits(), result_and_hits()] == [(2, 0), (2, 1)]


def test_users_own_functions_are_cached_where_they_asked(folder):
    result_and_hits()
    assert str(folder) == numba.config.CACHE_DIR
    assert "assortment-gym" not in numba.njit(cache=True)(successor).stats.cache_path


def test_wait_is_explained_once_and_only_before_a_compile(folder, monkeypatch):
    monkeypatch.setattr(kernel_cache, "_waiting_to_hear", [])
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
    behind = files_behind("model/serving.py")
    assert {"model/draws.py", "model/limits.py", "model/compiled.py"} <= behind.keys()
    assert all(name.startswith("model/") for name in behind)


def test_all_that_a_kernel_takes_from_the_project_is_in_the_key_of_the_cache():
    """A constant is frozen into the machine code, so its file must make the cache stale too."""
    outside = []
    for name, source in sources().items():
        tree = ast.parse(source)
        homes = {
            alias.asname or alias.name: f"{node.module}.{alias.name}".split(".")[1:]
            for node in tree.body
            if isinstance(node, ast.ImportFrom) and node.module.startswith("assortment_gym")
            for alias in node.names
        }
        kernels = [
            node
            for node in ast.walk(tree)
            if isinstance(node, ast.FunctionDef)
            and any(re.search("kernel|jit", ast.unparse(each)) for each in node.decorator_list)
        ]
        lines = (line for kernel in kernels for line in kernel.body)
        used = {node.id for line in lines for node in ast.walk(line) if isinstance(node, ast.Name)}
        outside += [
            (name, word)
            for word in used & homes.keys()
            if not {"/".join(path) + ".py" for path in (homes[word], homes[word][:-1])}
            & files_behind(name).keys()
        ]
    assert outside == []
