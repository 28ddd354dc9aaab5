"""IBM Quantum on loopback: IAM, search, catalog and the runtime API, as the SDK speaks them."""

import json
import math
import os
import time
from datetime import UTC, datetime
from functools import cache
from pathlib import Path

import jwt
import numpy as np
from ibm_quantum_schemas.common import CompressedTensorModel
from ibm_quantum_schemas.executor.version_2_0 import ParamsModel, QuantumProgramResultModel
from qiskit_ibm_runtime import fake_provider
from qiskit_ibm_runtime.quantum_program.converters import quantum_program_from_2_0

from tests.standins.cloud import Cloud, Order, digits, fingerprint, outcome_chances

API_KEY = "key-that-must-stay-secret"
USD_PER_SECOND = 1.6
# The SDK leaves alone a URL that holds this word. From any other it makes a host of IBM's.
API = "/experimental"
BACKENDS = {
    "ibm_fez": fake_provider.FakeFez,
    "ibm_manila": fake_provider.FakeManilaV2,
    "ibm_phoenix": fake_provider.FakeManilaV2,  # a name of which the SDK has no snapshot
}
PHOENIX = {
    "default_rep_delay": 1,
    "rep_delay_range": [0, 500],
    "processor_type": {"family": "Nighthawk", "revision": 2},
}
PLANS = {"paygo": ("Pay as you go", "paygo"), "open": ("Open", "free")}
STATES = {"queued": "Queued", "done": "Completed", "failed": "Failed", "cancelled": "Cancelled"}
ERRORS = {"offline": 400, "expired": 401, "throttle": 429, "read-throttle": 429, "lost-5xx": 504}


def crn(name):
    return f"crn:v1:bluemix:public:quantum-computing:us-east:a/account:{name}::"


@cache
def backend(name):
    return BACKENDS[name]()


class IbmCloud(Cloud):
    """Its gates are exact. Like the real service, it has no idempotency key.

    Attributes:
        queues: The devices that it lists, and the length of each one's queue.
        plans: The plan of each instance that is not on pay-as-you-go.
        allowance: The QPU seconds of each instance. Once they are spent, jobs stay queued.
        allocation: Its share of the account's seconds, which stops nothing.
        unit_seconds: The QPU seconds in a resource unit, whose price is always the same.
        billing: "seconds", "units" or "both", or else the `usage` of every final bill.
        drifts: Whether each request for the calibration gets other errors.
        tamper: Changes the tensors and the echoed metadata of a result.
    """

    provider, device = "ibm", "ibm_manila"

    def __init__(self, seed=0, **options):
        super().__init__(seed, **options)
        self.instances, self.batches, self.overcount, self.overhead = ["first"], {}, 0, 2
        self.queues, self.plans, self.allowance = {"ibm_fez": 40, "ibm_manila": 3}, {}, None
        self.billing, self.drifts, self.tamper = "both", False, None
        self.unit_seconds, self.allocation = 60, None
        claims = {"iat": int(time.time()), "exp": int(time.time()) + 36_000}
        self.bearer = jwt.encode(claims, "stand-in" * 4)
        self.secrets = [API_KEY, self.bearer]

    def environment(self):
        return {
            "QISKIT_IBM_TOKEN": API_KEY,
            "QISKIT_IBM_URL": self.url + API,
            "IAM_URL": self.url,
            "GLOBAL_SEARCH_URL": self.url,
            "GLOBAL_CATALOG_URL": f"{self.url}/catalog",
            "IBM_CREDENTIALS_FILE": os.devnull,
            "USAGE_DATA_OPT_OUT": "True",
        }

    def change(self, kind):
        super().change(kind)
        self.billing = "units" if kind == "unit-bills" else self.billing
        self.drifts |= kind == "recalibrated"

    @property
    def seconds(self):
        return self.spent / self.usd_per_second

    @property
    def usd_per_second(self):
        return USD_PER_SECOND * 60 / self.unit_seconds

    @property
    def is_spent(self):
        return self.allowance is not None and self.seconds >= self.allowance

    def advance(self, *, everything=False):
        if not self.is_spent:
            super().advance(everything=everything)

    def error(self, kind, request):
        # A careless service, which echoes the credentials.
        text = f"{kind}: {request.headers.get('Authorization')} of {API_KEY}"
        return ERRORS.get(kind, 500), {"errors": [{"message": text}]}

    def route(self, request):
        if self.expired:
            return self.error("expired", request)
        if request.path.startswith(API):
            if request.headers["Authorization"] != f"Bearer {self.bearer}":
                return self.error("expired", request)
            return self._api(request, request.path.split("/")[2:])
        if request.path == "/identity/token":
            if API_KEY.encode() not in request.body:
                return 400, {"errorMessage": f"no such key: {request.body.decode()}"}
            return 200, {"access_token": self.bearer, "refresh_token": "", "expires_in": 36_000}
        if request.path == "/v3/resources/search":
            return 200, {"items": [self._instance(name) for name in self.instances]}
        title, pricing = PLANS[request.path.removeprefix("/catalog/")]
        name = {"en": {"display_name": title}}
        return 200, {"overview_ui": name, "metadata": {"pricing": {"type": pricing}}}

    def _instance(self, name):
        plan = {"service_plan_unique_id": self.plans.get(name, "paygo")}
        return plan | {"crn": crn(name), "name": name, "tags": [], "doc": {"extensions": {"a": 1}}}

    def _api(self, request, parts):
        listed = [name for name in self.queues if not (self.gone_for and name == self.device)]
        match request.method, parts:
            case "GET", ["backends"]:
                return 200, {"devices": [self._summary(name) for name in listed]}
            case "GET", ["backends", name, *_] if name not in listed:
                return 404, {"errors": [{"message": "Backend not found"}]}
            case "GET", ["backends", name, "status"]:
                return 200, {"state": not self.is_offline, "status": "active", "length_queue": 1}
            case "GET", ["backends", name, part]:
                return 200, self._record(name, part)
            case "GET", ["instances", "usage"]:
                return 200, self._instance_usage()
            case "POST", ["sessions"]:
                assert request.json()["mode"] == "batch", "a session bills its idle time"
                self.batches[name := f"batch{len(self.batches)}"] = "open"
                return 200, {"id": name}
            case "POST", ["jobs"]:
                if self.batches.get(request.json().get("session_id"), "open") != "open":
                    return 409, {"errors": [{"code": 1217, "message": "Session has been closed"}]}
                return self.submit(lambda: self._order(request), request)
            case "GET", ["jobs"]:
                return self._search(request)
            case _, ["jobs", handle, *rest]:
                order = self.orders.get(handle)
                if order is None or order.details["instance"] != request.headers["Service-CRN"]:
                    return 404, {"errors": [{"message": "Job not found"}]}
                if fault := self.strikes("read-5xx", "read-throttle"):
                    return self.error(fault, request)
                return self._job(order, *rest)
        raise AssertionError(f"unknown request {request.method} {request.path}")

    def _summary(self, name):
        status = {"name": "offline" if self.is_offline else "online"}
        return {"name": name, "status": status, "qubits": 5, "queue_length": self.queues[name]}

    def _record(self, name, part):
        fake = BACKENDS[name]
        file = fake.conf_filename if part == "configuration" else fake.props_filename
        record = json.loads(Path(fake.dirname, file).read_text()) | {"backend_name": name}
        if name == "ibm_phoenix" and part == "configuration":
            record |= PHOENIX
        if self.drifts and part == "properties":
            gates = (gate["parameters"] for gate in record["gates"])
            for figure in (one for group in (*gates, *record["qubits"]) for one in group):
                if figure["name"] in ("gate_error", "readout_error"):
                    # Enough to change the best qubits, and too little to break one.
                    figure["value"] *= self.random.uniform(0.2, 1.0)
        return record

    def _instance_usage(self):
        unit, scale = ("ru", 60) if self.billing == "units" else ("seconds", 1)
        usage = {f"usage_consumed_{unit}": self.seconds / scale}
        if self.allowance is not None:
            usage[f"usage_limit_{unit}"] = self.allowance / scale
        if self.allocation is not None:
            usage[f"usage_allocation_{unit}"] = self.allocation / scale
        return usage | {"usage_limit_reached": self.is_spent}

    def _bill(self, seconds):
        if isinstance(self.billing, dict):
            return self.billing
        units = seconds / self.unit_seconds
        forms = {"seconds": {"qpu_charge_time_seconds": seconds}, "units": {"value": units}}
        return forms.get(self.billing) or forms["seconds"] | forms["units"]

    def _search(self, request):
        found = [
            order
            for order in self.listing()
            if set(request.query["tags"]) <= set(order.details["tags"])
            and order.details["instance"] == request.headers["Service-CRN"]
        ]
        if request.query.get("sort") != ["ASC"]:
            found.reverse()
        start = int(request.query.get("offset", [0])[0])
        page = found[start : start + min(self.page, int(request.query["limit"][0]))]
        jobs = [self._job(order)[1] for order in page]
        return 200, {"jobs": jobs, "count": len(found) + self.overcount}

    def _job(self, order, part=None):
        order.seen = True
        if part == "cancel":
            if order.state != "queued":
                return 409, {"errors": [{"message": "Job is in a final state"}]}
            self.cancel(order)
            return 204, ""
        if part == "results":
            if order.state != "done":
                return (200, "Traceback: it failed") if order.state == "failed" else (204, "")
            return (204, "") if self.strikes("late-results") else (200, self._results(order))
        if part == "metrics":
            # The bill is never final when it is first asked for.
            final, order.details["asked"] = order.details.get("asked"), order.state != "queued"
            seconds = order.cost / self.usd_per_second if final else 0
            status = "completed" if final else "pending"
            times = {"created": "then"} | ({"running": "later"} if order.cost else {})
            if order.state == "done":
                times["finished"] = datetime.fromtimestamp(order.due, UTC).isoformat()
            usage = {"status": status} | self._bill(seconds)
            return 200, {"usage": usage, "timestamps": times}
        state = {"status": STATES[order.state]} | order.details.get("state", {})
        tags = order.details["tags"]
        return 200, {"id": order.handle, "backend": order.device, "state": state, "tags": tags}

    def new_handle(self, order):
        return f"job{len(self.orders)}"

    def accepted(self, order):
        return 200, {"id": order.handle, "backend": order.device}, None

    def _order(self, request):
        body = request.json()
        assert body["program_id"] == "executor" and not body.get("private")
        assert len(body["tags"]) <= 8 and all(len(tag) <= 86 for tag in body["tags"])
        program, _ = quantum_program_from_2_0(ParamsModel.model_validate(body["params"]))
        target = backend(body["backend"]).target
        runs = [self._execute(item, target) for item in program.items]
        shots = program.shots * math.prod(np.shape(runs[0][1])[:-1])
        assert shots * len(runs) <= 10_000_000 and body.get("cost", 0) <= 10_800
        details = {
            "tags": body["tags"],
            "instance": request.headers["Service-CRN"],
            "batch": body.get("session_id"),
            "echo": body["params"]["quantum_program"],
            "flips": [flips for *_, flips in runs],
            "sent": [item.circuit for item in program.items],
            "gate_seconds": [_seconds(item.circuit, target) for item in program.items],
            "limit": body.get("cost", math.inf),
        }
        ceiling = details["limit"] * self.usd_per_second
        circuits = [run[:3] for run in runs]
        return Order(max(body["tags"], key=len), body["backend"], circuits, shots, ceiling, details)

    def _execute(self, item, target):
        """A circuit's fingerprint, its chances under each twirl, its qubits, and the flips."""
        if not hasattr(item, "samplex"):
            return *_run(item.circuit, target), None
        drawn = item.samplex.finalize().sample(
            item.samplex_arguments, num_randomizations=item.shape[0], rng=self.random
        )
        bound = map(item.circuit.assign_parameters, drawn["parameter_values"].astype(float))
        names, chances, read = zip(*(_run(circuit, target) for circuit in bound), strict=True)
        return names[0], chances, read[0], drawn.get("measurement_flips.c")

    def settle(self, order):
        delay, overhead = 250e-6, self.overhead
        if order.device == "ibm_phoenix":
            delay, overhead = 7.5e-6, 3 + len(order.circuits) / 60
        pace = delay * self.random.uniform(1, 1.1)
        seconds = overhead + order.shots * sum(pace + one for one in order.details["gate_seconds"])
        limit = order.details["limit"]
        if order.fate == "failed-job":
            order.state, order.bits, seconds = "failed", [], 1
            order.details["state"] = {"reason": "Internal error", "reason_code": 9999}
        elif order.fate == "partial" or seconds > limit:
            order.state, order.bits = "cancelled", []
            seconds = limit if limit < math.inf else seconds
            order.details["state"] = {"reason": "Ran too long", "reason_code": 1305}
        order.cost = seconds * self.usd_per_second

    def _results(self, order):
        items = []
        answers = zip(order.circuits, order.bits, order.details["flips"], strict=True)
        for (_, _, read), outcomes, flips in answers:
            tensors = {"c": digits(outcomes, len(read)).astype(bool)}
            if flips is not None:
                tensors["measurement_flips.c"] = flips
            items.append(tensors)
        echo = {key: order.details["echo"][key] for key in ("passthrough_data", "semantic_role")}
        if self.tamper:
            echo = json.loads(json.dumps(echo))
            self.tamper(items, echo["passthrough_data"]["post_processor"]["circuits_metadata"])
        packed = ({k: CompressedTensorModel.from_numpy(t) for k, t in one.items()} for one in items)
        data = [{"results": results, "metadata": {}} for results in packed]
        model = QuantumProgramResultModel(data=data, metadata={"chunk_timing": []}, **echo)
        return model.model_dump_json()


def _seconds(circuit, target):
    """How long the circuit takes if every gate starts as soon as it can."""
    places = {qubit: label for label, qubit in enumerate(circuit.qubits)}
    clock = [0.0] * len(places)
    for gate in circuit.data:
        labels = tuple(places[qubit] for qubit in gate.qubits)
        end = max(clock[label] for label in labels)
        if gate.name == "delay":
            end += gate.params[0] * target.dt
        elif gate.name != "barrier":
            end += target[gate.name][labels].duration or 0.0
        for label in labels:
            clock[label] = end
    return max(clock)


def _run(circuit, target):
    assert circuit.num_qubits == target.num_qubits
    names, gates, measured = [], [], {}
    places = {qubit: label for label, qubit in enumerate(circuit.qubits)}
    for gate in circuit.data:
        if gate.name in ("barrier", "delay"):
            continue
        labels = tuple(places[qubit] for qubit in gate.qubits)
        names.append((gate.name, labels, gate.params))
        if gate.name == "measure":
            measured[circuit.find_bit(gate.clbits[0]).index] = labels[0]
        else:
            gates.append((gate.matrix, labels[::-1]))
    for name, labels in {entry[:2] for entry in names}:
        assert target.instruction_supported(name, labels), f"no {name} on {labels}"
    read = [measured[bit] for bit in range(circuit.num_clbits)]
    # Decoupling pulses may fall on any idle qubit. Only those tied to a reading matter.
    tied = set(read).union(*(labels for _, labels in gates if len(labels) > 1))
    return fingerprint(names), outcome_chances([g for g in gates if g[1][0] in tied], read), read
