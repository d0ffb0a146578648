import sys

import pytest

from assortment_gym.cli import main


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def run(command, *more, code=0):
        assert main([*command.split(), *more]) == code
        return capsys.readouterr()

    return run
