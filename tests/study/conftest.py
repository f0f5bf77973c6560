import pytest

from netsim.report import figures, page
from netsim.study import tasks, workers


@pytest.fixture
def simulated(monkeypatch):
    """The replications that are simulated from now on."""
    done = []
    monkeypatch.setattr(workers, "perform", lambda task: done.append(task) or tasks.perform(task))
    return done


@pytest.fixture
def undrawn(monkeypatch):
    """Drawing takes longer than these tests' simulations."""
    monkeypatch.setattr(figures, "draw_study", lambda points, **view: {})
    monkeypatch.setattr(page, "render_page", lambda study, searches: b"")
