from pathlib import Path

import pytest
from matplotlib.figure import Figure


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def saved_figures():
    """Have the command render its figures. One test of each kind of figure asks for this."""


@pytest.fixture(autouse=True)
def blank_figures(request, monkeypatch):
    """Build each figure but leave its files empty, since rendering takes most of a small run."""
    if "saved_figures" not in request.fixturenames:
        monkeypatch.setattr(Figure, "savefig", lambda self, path, **options: Path(path).touch())
