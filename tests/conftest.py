import pytest
from hypothesis import settings

import netsim
from tests.helpers import flows

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _compiled():
    """Compile before any test, so that no test sees the message or waits for it."""
    netsim.run(flows(run={"arrivals": 1, "replications": 1}))
