"""Keep every test on loopback, and make property tests repeat."""

import atexit
import gc
import os
import shutil
import sys
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings

GUARD = Path(__file__).parent / "guard"
SHARED = Path(__file__).resolve().parents[2] / "shared" / "data"

# Child processes load the guard as their `sitecustomize`.
os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(GUARD), os.getenv("PYTHONPATH")]))
sys.path.insert(0, str(GUARD))
# No test, and no process that one starts, reads or fills the user's own cache of mean fields.
os.environ["CQPE_HW_CACHE"] = tempfile.mkdtemp(prefix="cqpe-hw-cache-")
atexit.register(shutil.rmtree, os.environ["CQPE_HW_CACHE"], ignore_errors=True)

import loopback_only  # noqa: E402

loopback_only.install()
gc.set_threshold(50_000)  # as the command does

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def no_outside_connection(tmp_path_factory, monkeypatch):
    """Fail a test that tried to leave the machine, even if a library swallowed the refusal."""
    log = tmp_path_factory.getbasetemp() / "refused-connections"
    log.unlink(missing_ok=True)
    monkeypatch.setenv(loopback_only.LOG_VARIABLE, str(log))
    yield
    assert not log.exists(), f"tried to reach {log.read_text()}"


@pytest.fixture(scope="session")
def shared():
    """The folder of reference data, which is not part of the project."""
    if not SHARED.is_dir():
        pytest.skip("the reference data are absent")
    return SHARED
