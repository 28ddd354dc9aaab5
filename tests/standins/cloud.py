"""What both stand-ins share: a loopback server, a queue, its own books, and faults on demand."""

import hashlib
import json
import math
import os
import signal
import threading
import time
import traceback
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, unquote, urlsplit

import numpy as np

# Each strikes one submission.
SUBMIT_FAULTS = (
    "kill-before",  # the job is on its way, and never arrives
    "kill-during",  # the job is accepted, and the answer is never read
    "kill-after",  # the answer has just been sent
    "accepted-5xx",
    "accepted-drop",
    "lost-5xx",
    "lost-drop",
    "throttle",
    "slow-search",  # accepted without an answer, and missing from searches for a while
    "paged",  # accepted without an answer, and listings are short pages from then on
    "duplicate",  # the service itself makes two jobs
    "failed-job",
    "partial",  # some circuits fail, or the job runs out of time
    "expired",
    "offline",
)
# Each strikes one request for a job's state or results.
READ_FAULTS = ("read-5xx", "read-throttle", "late-results")
# Each is a lasting change at the service, which comes with one submission.
CHANGES = (
    "device-gone",  # it leaves the listing for two commands, and its jobs still run
    "unit-bills",  # IBM: bills come in resource units alone
    "recalibrated",  # IBM: from now on, every request gets another calibration
)
OUTAGE = 1.0


class Drop(Exception):
    """Close the connection without an answer."""


@dataclass
class Request:
    method: str
    path: str
    query: dict
    headers: dict
    body: bytes

    def json(self):
        return json.loads(self.body)


@dataclass
class Order:
    """A job in the books.

    `circuits` holds of each a fingerprint, the chance of every outcome, and the qubit of each bit
    of an outcome. `bits` holds the outcome of each shot.
    """

    token: str
    device: str
    circuits: list
    shots: int
    ceiling: float
    details: dict = field(default_factory=dict)
    handle: str = ""
    state: str = "queued"
    fate: str | None = None
    created: float = 0.0
    due: float = 0.0
    listed: float = 0.0
    spurious: bool = False
    seen: bool = False
    bits: list = field(default_factory=list)
    cost: float = 0.0

    @property
    def delivered(self):
        """The fingerprint and the shots of each circuit that gave some."""
        pairs = zip(self.circuits, self.bits, strict=False)
        return [(circuit[0], bits) for circuit, bits in pairs if bits is not None]


def fingerprint(gates):
    return hashlib.sha1(repr(gates).encode()).hexdigest()


def outcome_chances(gates, measured):
    """Run (matrix, qubits) pairs, whose first qubit is the highest. Bit k reads `measured[k]`."""
    used = set(measured).union(*(on for _, on in gates))
    ordered = [*reversed(measured), *(used - set(measured))]
    axes = {label: axis for axis, label in enumerate(ordered)}
    state = np.zeros((2,) * len(axes), complex)
    state.flat[0] = 1
    moves = {}
    for matrix, labels in gates:
        if labels not in moves:
            order = [axes[label] for label in labels]
            order += [axis for axis in range(len(axes)) if axis not in order]
            moves[labels] = order, np.argsort(order).tolist()
        there, back = moves[labels]
        moved = matrix @ state.transpose(there).reshape(len(matrix), -1)
        state = moved.reshape(state.shape).transpose(back)
    return (abs(state) ** 2).reshape(2 ** len(measured), -1).sum(axis=1)


def digits(outcomes, count):
    """A last axis of bits, with bit 0 first."""
    return outcomes[..., None] >> np.arange(count) & 1


class Cloud:
    """Subclasses give `route`, `error`, `accepted`, `settle` and `environment`."""

    def __init__(self, seed=0, *, misreads=(0.0, 0.0)):
        self.random, self.misreads = np.random.default_rng(seed), misreads
        self.orders, self.faults, self.struck, self.errors = {}, [], Counter(), []
        self.submissions, self.page, self.held = 0, 100, False
        self.searchable, self.search_lag = True, 0.3
        self.cap, self.breaches = math.inf, []
        self.expired, self.offline_until, self.victim = False, 0.0, None
        self.gone_for = 0
        self.lock = threading.RLock()
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.cloud = self
        self.url = f"http://127.0.0.1:{self._server.server_port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *details):
        self._server.shutdown()
        self._server.server_close()
        assert not self.errors, self.errors[0]

    def inject(self, kind, *, after=0):
        """Let a fault strike once, when `after` of its chances have passed."""
        assert kind in (*SUBMIT_FAULTS, *READ_FAULTS, *CHANGES, "kill-cancelling")
        self.faults.append([kind, after])

    def strikes(self, *kinds):
        waiting = [fault for fault in self.faults if fault[0] in kinds]
        for fault in waiting:
            fault[1] -= 1
        for fault in waiting:
            if fault[1] < 0:
                self.faults.remove(fault)
                self.struck[fault[0]] += 1
                return fault[0]
        return None

    def mend(self):
        self.expired, self.offline_until = False, 0.0
        self.gone_for = max(self.gone_for - 1, 0)

    def change(self, kind):
        if kind == "device-gone":
            self.gone_for = 2

    @property
    def is_offline(self):
        return time.time() < self.offline_until

    def submit(self, make_order, request):
        """Take a valid submission, or meet it with a fault."""
        self.submissions += 1
        if change := self.strikes(*CHANGES):
            self.change(change)
        fault = None if self.is_offline else self.strikes(*SUBMIT_FAULTS)
        if fault == "offline":
            self.offline_until = time.time() + OUTAGE
        if fault == "expired":
            self.expired = True
        refusal = "offline" if self.is_offline else fault
        if refusal in ("offline", "expired", "throttle", "lost-5xx"):
            return self.error(refusal, request)
        if fault not in ("kill-before", "lost-drop"):
            order = self.repeat_of(request) or self._book(make_order(), fault)
        if fault == "duplicate":
            self._book(make_order(), None, spurious=True)
        if fault == "paged":
            self.page = 1
        if fault in ("kill-before", "kill-during"):
            self.kill()
        if fault in ("accepted-5xx", "paged"):
            return self.error("lost-5xx", request)
        if fault in ("kill-before", "kill-during", "lost-drop", "accepted-drop", "slow-search"):
            raise Drop
        order.seen = True
        return *self.accepted(order), self.kill if fault == "kill-after" else None

    def repeat_of(self, request):
        """The earlier job that an idempotent submission stands for."""
        return None

    def kill(self):
        os.kill(self.victim, signal.SIGKILL)

    def cancel(self, order):
        if self.strikes("kill-cancelling"):
            self.kill()
            raise Drop
        order.state = "cancelled"

    def listing(self):
        if not self.searchable:
            raise Drop
        return [order for order in self.orders.values() if order.listed <= time.time()]

    def advance(self, *, everything=False):
        """Run the jobs that are due. They are not due in the order in which they came."""
        with self.lock:
            for order in self.orders.values():
                due = not self.held and not self.is_offline and order.due <= time.time()
                if order.state == "queued" and (due or everything):
                    order.bits = [
                        self._draw(*circuit[1:], order.shots) for circuit in order.circuits
                    ]
                    order.state = "done"
                    self.settle(order)

    def misreads_of(self, label):
        """The chances of 1 for 0 and of 0 for 1: from half to 1.5 times `misreads`, by qubit."""
        return np.array(self.misreads) * (0.5 + label * 0.618034 % 1)

    def _draw(self, chances, labels, shots):
        """The outcome of each shot. The service's own twirls, if any, are the first axis."""
        chances = np.asarray(chances)
        rows = chances.reshape(-1, chances.shape[-1])
        true = [self.random.choice(len(p), shots // len(rows), p=p / p.sum()) for p in rows]
        bits = digits(np.reshape(true, (*chances.shape[:-1], -1)), len(labels))
        up, down = np.transpose([self.misreads_of(label) for label in labels])
        bits ^= self.random.random(bits.shape) < np.where(bits, down, up)
        return bits @ (1 << np.arange(len(labels)))

    def _book(self, order, fault, *, spurious=False):
        order.handle, order.created = self.new_handle(order), time.time()
        order.due = order.created + self.random.uniform(0, 0.15)
        order.listed = order.created + (self.search_lag if fault == "slow-search" else 0)
        order.fate, order.spurious = fault, spurious
        self.orders[order.handle] = order
        if self.exposure > self.cap + 1e-9:
            self.breaches.append((self.exposure, self.cap))
        return order

    @property
    def exposure(self):
        """Spent, plus the most that the queue may cost, but for duplicates not yet disclosed."""
        known = [order for order in self.orders.values() if order.seen or not order.spurious]
        return sum(order.ceiling if order.state == "queued" else order.cost for order in known)

    @property
    def spent(self):
        return sum(order.cost for order in self.orders.values())

    def bought(self):
        """The finished shots of each circuit. A duplicate's count only where its twin gave none."""
        by_token = {}
        for order in self.orders.values():
            shots = Counter()
            for circuit, bits in order.delivered:
                shots[circuit] += bits.size
            twins = by_token.setdefault(order.token, [Counter(), Counter()])
            twins[order.spurious] += shots
        return sum((asked | spurious for asked, spurious in by_token.values()), Counter())

    def measured(self, qubits=None):
        """For each job, how often each circuit gave each outcome. Bit k is that of `qubits[k]`."""
        books = {}
        for handle, order in self.orders.items():
            for (_, _, labels), shots in zip(order.circuits, order.bits, strict=False):
                if shots is not None:
                    assert sorted(qubits or labels[:1]) == sorted(labels), (qubits, labels)
                    places = [1 << list(qubits or labels).index(label) for label in labels]
                    outcomes = digits(shots.ravel(), len(labels)) @ places
                    books.setdefault(handle, []).append(Counter(outcomes.tolist()))
        return books


class _Handler(BaseHTTPRequestHandler):
    def log_message(self, *details):
        pass

    def serve(self):
        cloud, url = self.server.cloud, urlsplit(self.path)
        length = int(self.headers.get("Content-Length", 0))
        body = self.rfile.read(length)
        if len(body) < length:
            return
        request = Request(self.command, unquote(url.path), parse_qs(url.query), self.headers, body)
        with cloud.lock:
            try:
                cloud.advance()
                if cloud.gone_for and request.path.startswith("/device/"):  # Braket's GetDevice
                    kind = {"x-amzn-ErrorType": "ResourceNotFoundException"}
                    self.answer(404, {"message": "No such device"}, kind)
                else:
                    self.answer(*cloud.route(request))
            except Drop:
                pass
            except Exception:
                cloud.errors.append(traceback.format_exc())

    def answer(self, status, body, headers=None, afterwards=None):
        data = (body if isinstance(body, str) else json.dumps(body)).encode()
        with suppress(ConnectionError):  # the client may have been killed
            self.send_response(status)
            headers = {"Content-Type": "application/json", **(headers or {})}
            for name, value in (headers | {"Content-Length": len(data)}).items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(data)
        if afterwards:
            afterwards()

    do_GET = do_POST = do_PUT = do_PATCH = serve
