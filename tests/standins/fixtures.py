"""Stand-ins for one test, with every endpoint on loopback and the user's accounts out of sight."""

import gc
import os

import pytest

from tests.standins.braket import BraketCloud
from tests.standins.ibm import IbmCloud

# Or else the garbage collector scans all of the SDKs' objects whenever a client is made.
gc.freeze()

CLOUDS = {"ibm": IbmCloud, "braket": BraketCloud}
# The stand-ins list a job within a fraction of the search delay.
QUICK = {"submit_interval": 0.0, "poll_interval": 0.02, "search_delay": 0.6}


@pytest.fixture(autouse=True)
def no_saved_account(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.setenv("IBM_CREDENTIALS_FILE", os.devnull)
    for name in list(os.environ):
        if name.startswith(("AMZN_BRAKET_", "BRAKET_ENDPOINT", "QISKIT_IBM_", "QISKIT_FUNCTIONS_")):
            monkeypatch.delenv(name)


@pytest.fixture
def start(monkeypatch, request):
    """Start a stand-in by its provider's name, and point the SDK at it."""

    def started(name, seed=0, **options):
        cloud = CLOUDS[name](seed, **options).__enter__()
        request.addfinalizer(cloud.__exit__)
        for variable, value in cloud.environment().items():
            monkeypatch.setenv(variable, value)
        return cloud

    return started


@pytest.fixture(params=CLOUDS)
def cloud(request, start):
    return start(request.param)
