import os

# Test processes share the cores, and small matrices gain nothing from threads.
os.environ.setdefault("OMP_NUM_THREADS", "1")

import hypothesis
import numpy as np
import pytest
from support import gstat

hypothesis.settings.register_profile(
    "quick",
    max_examples=15,
    deadline=None,
    derandomize=True,
    database=None,
    suppress_health_check=[hypothesis.HealthCheck.too_slow],
)
hypothesis.settings.load_profile("quick")


@pytest.fixture(scope="session")
def meuse():
    """Coordinates and log zinc."""
    table = gstat("meuse")
    return table[["x", "y"]].to_numpy(float), np.log(table["zinc"].to_numpy())


@pytest.fixture
def rng():
    return np.random.default_rng(20)
