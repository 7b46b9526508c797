import gc
import os
import random
import secrets
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings

import rollmarket as rm

# Idle BLAS threads would spin on the cores of the other workers, which inherit this.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(20_000)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    phases=[Phase.explicit, Phase.generate],  # a market comes from a seed, which does not shrink
    deadline=None,
    max_examples=int(os.environ.get("ROLLMARKET_EXAMPLES", 18)),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def isolated(tmp_path_factory, monkeypatch):
    """Games draw the same weather each time, and modules that a test wrote do not outlive it."""
    monkeypatch.setattr(secrets, "randbelow", random.Random(0).randrange)
    before = set(sys.modules)
    yield
    written = str(tmp_path_factory.getbasetemp())
    for name in set(sys.modules) - before:
        if str(getattr(sys.modules[name], "__file__", "")).startswith(written):
            del sys.modules[name]


@pytest.fixture(scope="session")
def root():
    return Path(__file__).resolve().parent.parent


@pytest.fixture(scope="session")
def data(root):
    """Other people's data, which is not part of the project."""
    folder = root / os.environ.get("ROLLMARKET_DATA", "../shared/data")
    if not folder.is_dir():
        pytest.skip("no public data here: set ROLLMARKET_DATA to its folder")
    return folder


@pytest.fixture
def folder(tmp_path):
    """The two-zones scenario, as files to spoil."""
    rm.new_scenario(tmp_path / "case", "two-zones")
    return tmp_path / "case"
