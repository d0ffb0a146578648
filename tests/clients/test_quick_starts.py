"""Other libraries' quick-starts run against the view, in an environment of their own."""

from pathlib import Path

import pytest

from tests.installing import copy_checkout, output_of, pinned, python_with

CLIENTS = {
    "sb3_contrib": "sb3-contrib==2.9.2",
    "torchrl": "torchrl==0.15.0",
    "tianshou": "tianshou==2.1.0",
    "minari": "minari[create,hdf5]==0.5.4",
}


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clients")
    copy_checkout(folder / "project")
    return python_with(folder, pinned("torch"), *CLIENTS.values(), "./project")


@pytest.mark.slow
@pytest.mark.parametrize("client", CLIENTS)
def test_quick_start_works(client, python, tmp_path):
    script = Path(__file__).with_name(f"with_{client}.py")
    output_of(python, script, cwd=tmp_path, MINARI_DATASETS_PATH=str(tmp_path))
