"""Refuse every connection and name look-up but loopback, and hide the user's accounts."""

import ipaddress
import os
import sys

LOG_VARIABLE = "CQPE_TEST_REFUSALS"

# Port 9 is closed: a client that no stand-in has claimed fails at once.
NOWHERE = "http://127.0.0.1:9"
ENVIRONMENT = {
    "AWS_ACCESS_KEY_ID": "dummy",
    "AWS_SECRET_ACCESS_KEY": "dummy-secret",
    "AWS_DEFAULT_REGION": "us-east-1",
    "AWS_EC2_METADATA_DISABLED": "true",
    "AWS_CONFIG_FILE": os.devnull,
    "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
    "AWS_ENDPOINT_URL": NOWHERE,
    "BRAKET_PRICE_OFFERS_URL": NOWHERE,
    "IAM_URL": NOWHERE,
    "GLOBAL_SEARCH_URL": NOWHERE,
    "GLOBAL_CATALOG_URL": NOWHERE,
    "QDK_PYTHON_TELEMETRY": "none",
    "NO_PROXY": "*",
    "no_proxy": "*",
    # Two test processes share two cores.
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
}
MARK = "CQPE_TEST_GUARDED"


def is_loopback(host):
    if isinstance(host, bytes):
        host = host.decode()
    if host in (None, "localhost"):
        return True
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def audit(event, arguments):
    if event in ("socket.getaddrinfo", "socket.gethostbyname"):
        host = arguments[0]
    elif event in ("socket.connect", "socket.sendto") and isinstance(arguments[1], tuple):
        host = arguments[1][0]
    else:
        return
    if not is_loopback(host):
        if LOG_VARIABLE in os.environ:
            with open(os.environ[LOG_VARIABLE], "a") as log:
                log.write(f"{host}\n")
        raise ConnectionRefusedError(f"tests may reach loopback only, not {host}")


def install():
    # A child keeps the endpoints that its test gave it.
    if MARK not in os.environ:
        for name in [name for name in os.environ if name.startswith(("AWS_", "QISKIT_IBM_"))]:
            del os.environ[name]
        os.environ.update(ENVIRONMENT | {MARK: "1"})
    sys.addaudithook(audit)
