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
    behind = set(files_behind("model/serving.py"))
    assert {"model/draws.py", "model/limits.py", "model/compiled.py"} <= behind
    assert not any(name.startswith("planning/") for name in behind)


def test_every_file_that_a_kernel_file_imports_is_in_the_key_of_its_cache():
    """A constant is frozen into the machine code, so its file must make the cache stale too."""
    for name, source in sources().items():
        if not re.search(rb"\n@\w*kernel\n", source):
            continue
        behind = {file[:-3].removesuffix("/__init__") for file in files_behind(name)}
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                assert "assortment_gym" not in ast.unparse(node), name
            elif isinstance(node, ast.ImportFrom) and "assortment_gym" in node.module:
                assert "/".join(node.module.split(".")[1:]) in behind, name
