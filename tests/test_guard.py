"""The guard is tried by calling its hook, so that no packet is ever aimed anywhere."""

import subprocess
import sys

import loopback_only
import pytest


@pytest.mark.parametrize(
    ("event", "arguments"),
    [("socket.connect", (None, ("192.0.2.1", 443))), ("socket.getaddrinfo", ("host.invalid", 80))],
)
def test_another_host_is_refused_and_recorded(event, arguments, tmp_path, monkeypatch):
    monkeypatch.setenv(loopback_only.LOG_VARIABLE, str(tmp_path / "log"))
    loopback_only.audit("socket.connect", (None, ("127.0.0.1", 9)))
    assert not (tmp_path / "log").exists()
    with pytest.raises(ConnectionRefusedError):
        loopback_only.audit(event, arguments)
    assert (tmp_path / "log").exists()


def test_child_processes_are_guarded():
    script = "import sys; sys.exit('loopback_only' not in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
