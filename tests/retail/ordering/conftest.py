import json
from pathlib import Path

import pytest

from assortment_gym.cli import main
from assortment_gym.retail.ordering import saving
from tests.retail.ordering.orders import SHOPS


@pytest.fixture
def plan(capsys, monkeypatch):
    """Run `plan` on a file in `shops`, and return all that it prints, or its JSON.

    Charts are slow to draw, and are left to the tests of the command line.
    """
    monkeypatch.setattr(saving, "_draw_order", lambda order, chart: None)

    def run(file, *flags):
        path = file if isinstance(file, Path) else SHOPS / f"{file}.csv"
        assert main(["plan", "--sales", str(path), "--cost-share", "0.4", *flags]) == 0
        out, err = capsys.readouterr()
        return json.loads(out) if "--json" in flags else err + out

    return run
