import pytest

from netsim.report import figures, page
from netsim.study import tasks, workers


@pytest.fixture
def simulated(monkeypatch):
    """The replications that are simulated from now on, without the companions' tasks."""
    done = []

    def perform(task):
        done.extend([] if task.key.is_companion else [task])
        return tasks.perform(task)

    monkeypatch.setattr(workers, "perform", perform)
    return done


@pytest.fixture
def undrawn(monkeypatch):
    """Drawing takes longer than these tests' simulations."""
    monkeypatch.setattr(figures, "draw_study", lambda points, **view: {})
    monkeypatch.setattr(page, "render_page", lambda study, searches: b"")
