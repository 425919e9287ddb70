import pytest
from matplotlib.figure import Figure

from lpbound.plots import overview


@pytest.fixture
def ax():
    return Figure().add_subplot()


@pytest.fixture(autouse=True)
def coarse_bands(monkeypatch):
    """Sheets and reports take no `points`, and their bands would be most of the time."""
    monkeypatch.setattr(overview, "POINTS", 5)
