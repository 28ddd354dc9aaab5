"""Amazon Braket on loopback, with the parts of S3 and STS that it needs."""

import json
import re
from collections import Counter
from datetime import UTC, datetime
from functools import lru_cache

from braket.circuits.translations import BRAKET_GATES
from braket.schema_common import BraketSchemaBase

from tests.standins.braket_devices import ARNS, PRICES, PROGRAM, PROGRAM_SET, capabilities
from tests.standins.braket_spoils import SPOILS
from tests.standins.cloud import Cloud, Order, digits, fingerprint, outcome_chances

KEYS = {
    "AWS_ACCESS_KEY_ID": "key-id-that-must-stay-secret",
    "AWS_SECRET_ACCESS_KEY": "key-that-must-stay-secret",
    "AWS_SESSION_TOKEN": "session-that-must-stay-secret",
}
STATES = {"queued": "QUEUED", "done": "COMPLETED", "failed": "FAILED", "cancelled": "CANCELLED"}
ERRORS = {
    "offline": (424, "DeviceOfflineException"),
    "expired": (403, "ExpiredTokenException"),
    "throttle": (429, "ThrottlingException"),
    "read-throttle": (429, "ThrottlingException"),
    "invalid": (400, "ValidationException"),
    "missing": (404, "ResourceNotFoundException"),
    "retired": (410, "DeviceRetiredException"),
    "denied": (403, "AccessDeniedException"),
    "ended": (409, "ConflictException"),
}
IDENTITY = (
    "<GetCallerIdentityResponse><GetCallerIdentityResult><Account>123456789012</Account>"
    "</GetCallerIdentityResult></GetCallerIdentityResponse>"
)
MEASURE = re.compile(r"b\[(\d+)\] = measure (?:\$|q\[)(\d+)\]?;")
QUBIT = re.compile(r"(?:\$|q\[)(\d+)")
TAG = re.compile(r"[\w +=.:/@-]{0,256}")
CALL = re.compile(r"(\w+)(?:\((.*)\))? (.*);")


class BraketCloud(Cloud):
    """Its gates are exact. With `forgetful`, it makes a new task of a token that it has seen.

    Attributes:
        records: The capability record of each short name. Replace one to recalibrate the device.
        standing: "RETIRED" or "GONE" for each device that is so. Its tasks still run.
        agreed: Whether the account has accepted the user agreement for third-party devices.
        complaints: Why each program of a set, by its index, is not valid.
        spoil_next: How to damage the files of the next task that completes.
        fee: The dollars for a task, in place of the usual ones.
        least_charge: The fewest dollars that a task costs.
        device_reads: How often a device was asked for.
    """

    provider, device = "braket", "garnet"

    def __init__(self, seed=0, *, forgetful=False, records=None, **options):
        super().__init__(seed, **options)
        self.fee, self.least_charge = None, 0.0
        self.forgetful, self.buckets, self.files = forgetful, set(), {}
        self.records = {name: capabilities(name) for name in ARNS.values()} | (records or {})
        self.standing, self.agreed, self.complaints, self.device_reads = {}, True, {}, 0
        self.spoil_next, self._sound = None, {}
        self.secrets = list(KEYS.values())

    def environment(self):
        return KEYS | {"AWS_ENDPOINT_URL": self.url, "BRAKET_ENDPOINT": self.url}

    def spoil(self, order, kind):
        """Damage the files of a finished task in one of the ways of `SPOILS`, until `mend`."""
        folder = f"/{order.details['body']['outputS3Bucket']}/{_folder(order)}/"
        texts = {path: text for path, text in self.files.items() if path.startswith(folder)}
        self._sound = texts | self._sound
        files = {path.removeprefix(folder): json.loads(text) for path, text in texts.items()}
        SPOILS[kind](files)
        self.files |= {folder + name: json.dumps(content) for name, content in files.items()}

    def mend(self):
        super().mend()
        with self.lock:
            self.files |= self._sound
            self._sound = {}

    def error(self, kind, request):
        status, code = ERRORS.get(kind, (500, "InternalServiceException"))
        # As in AWS's complaints about a signature, the credentials are echoed.
        echo = f"{request.headers['Authorization']} {request.headers['X-Amz-Security-Token']}"
        return status, {"message": f"{kind}: {echo}"}, {"x-amzn-ErrorType": code}

    def route(self, request):
        _, _, region, service, _ = request.headers["Authorization"].split("/")
        if service == "braket":
            return self.error("expired", request) if self.expired else self._api(request, region)
        if self.expired:
            return 400, "<Error><Code>ExpiredToken</Code><Message>Expired</Message></Error>"
        if service == "sts":
            return 200, IDENTITY
        if request.method == "PUT":
            self.buckets.add(request.path.strip("/"))
            return 200, ""
        if request.path not in self.files or self.strikes("late-results"):
            return 404, "<Error><Code>NoSuchKey</Code><Message>No such key</Message></Error>"
        return 200, self.files[request.path]

    def _api(self, request, region):
        kind, _, arn = request.path[1:].partition("/")
        if kind == "device":
            self.device_reads += 1
            standing = self.standing.get(ARNS.get(arn))
            if arn not in ARNS or arn.split(":")[3] not in ("", region) or standing == "GONE":
                return self.error("missing", request)
            status = standing or ("OFFLINE" if self.is_offline else "ONLINE")
            record = json.dumps(self.records[ARNS[arn]])
            *_, vendor, name = arn.split("/")
            kind = "QPU" if "/qpu/" in arn else "SIMULATOR"
            about = {"deviceArn": arn, "deviceName": name, "providerName": vendor}
            return 200, about | {
                "deviceType": kind,
                "deviceStatus": status,
                "deviceCapabilities": record,
            }
        if kind == "quantum-tasks":
            return self._search(request.json(), region)
        if not arn:
            if refusal := self._refusal(request):
                return refusal
            return self.submit(lambda: self._order(request.json(), region), request)
        order = self.orders.get(arn.removesuffix("/cancel"))
        if order is None:
            return self.error("missing", request)
        if fault := self.strikes("read-5xx", "read-throttle"):
            return self.error(fault, request)
        if request.method == "GET":
            return 200, self._summary(order)
        if order.state != "queued":
            return self.error("ended", request)
        self.cancel(order)
        return 200, {"quantumTaskArn": order.handle, "cancellationStatus": "CANCELLING"}

    def _refusal(self, request):
        body = request.json()
        name = ARNS[body["deviceArn"]]
        if name in self.standing:
            return self.error("retired" if self.standing[name] == "RETIRED" else "invalid", request)
        if not self.agreed and "/qpu/" in body["deviceArn"]:
            status, _, headers = self.error("denied", request)
            return status, {"message": "User agreement has not been accepted"}, headers
        if self.complaints and _action(body) == PROGRAM_SET:
            status, _, headers = self.error("invalid", request)
            failures = [{"programIndex": n, "errors": [why]} for n, why in self.complaints.items()]
            answer = {"message": "The set is not valid.", "reason": "ProgramSetValidationFailed"}
            return status, answer | {"programSetValidationFailures": failures}, headers
        return None if self._fits(body) else self.error("invalid", request)

    def _fits(self, body):
        record, count = self.records[ARNS[body["deviceArn"]]], len(_sources(body))
        if record["action"][PROGRAM].get("requiresAllQubitsMeasurement"):
            for source in _sources(body):
                if len(MEASURE.findall(source)) < len(set(QUBIT.findall(source))):
                    return False
        if _action(body) == PROGRAM_SET:
            sets = record["action"].get(PROGRAM_SET)
            if not sets or count > sets["maximumExecutables"]:
                return False
            if body["shots"] > sets["maximumTotalShots"] or body["shots"] % count:
                return False
        if not all(TAG.fullmatch(value) for value in body.get("tags", {}).values()):
            return False
        fewest, most = record["service"]["shotsRange"]
        known_bucket = body["outputS3Bucket"] in self.buckets
        return (
            fewest <= body["shots"] // count <= most and len(body["action"]) < 5e6 and known_bucket
        )

    def _search(self, body, region):
        found = [order for order in self.listing() if order.details["region"] == region]
        for rule in body["filters"]:
            (value,) = rule["values"]
            if (rule["name"], rule["operator"]) == ("deviceArn", "EQUAL"):
                found = [order for order in found if order.device == value]
            else:
                assert (rule["name"], rule["operator"]) == ("createdAt", "GTE")
                found = [o for o in found if o.created >= datetime.fromisoformat(value).timestamp()]
        start = int(body.get("nextToken", 0))
        stop = start + min(self.page, body.get("maxResults", 100))
        more = {"nextToken": str(stop)} if stop < len(found) else {}
        return 200, {"quantumTasks": [self._summary(order) for order in found[start:stop]], **more}

    def _summary(self, order):
        body, order.seen = order.details["body"], True
        summary = {key: body[key] for key in ("deviceArn", "shots", "outputS3Bucket", "tags")} | {
            "quantumTaskArn": order.handle,
            "status": STATES[order.state],
            "outputS3Directory": _folder(order),
            "createdAt": datetime.fromtimestamp(order.created, UTC).isoformat(),
            "actionMetadata": {"actionType": _action(body)},
        }
        if _action(body) == PROGRAM_SET:
            summary["actionMetadata"]["programCount"] = len(order.circuits)
        if order.state == "failed":
            summary["failureReason"] = "Device error"
        if order.state == "done":
            summary["numSuccessfulShots"] = body["shots"]
            summary["endedAt"] = datetime.fromtimestamp(order.due, UTC).isoformat()
        return summary

    def repeat_of(self, request):
        token = None if self.forgetful else request.json()["clientToken"]
        return next((order for order in self.orders.values() if order.token == token), None)

    def new_handle(self, order):
        return f"arn:aws:braket:{order.details['region']}:1:quantum-task/{len(self.orders)}"

    def accepted(self, order):
        return 201, {"quantumTaskArn": order.handle}, None

    def _order(self, body, region):
        name = ARNS[body["deviceArn"]]
        circuits = [_run(source, self.records[name]) for source in _sources(body)]
        shots = body["shots"] // len(circuits)
        ceiling = self._price(body["deviceArn"], body["shots"])
        details = {"body": {"tags": {}} | body, "region": region}
        return Order(body["clientToken"], body["deviceArn"], circuits, shots, ceiling, details)

    def _price(self, arn, shots):
        fee, price = PRICES[ARNS[arn]]
        return max((fee if self.fee is None else self.fee) + price * shots, self.least_charge)

    def settle(self, order):
        if order.fate in ("failed-job", "partial"):
            kept = range(1, len(order.bits), 2) if order.fate == "partial" else ()
            order.bits = [bits if index in kept else None for index, bits in enumerate(order.bits)]
            order.state = "failed"
        order.cost = self._price(order.device, order.shots * len(order.delivered))
        if order.delivered:
            folder = f"/{order.details['body']['outputS3Bucket']}/{_folder(order)}"
            for name, content in _result_files(order).items():
                BraketSchemaBase.parse_raw_schema(text := json.dumps(content))
                self.files[f"{folder}/{name}"] = text
            if self.spoil_next and order.state == "done":
                self.spoil(order, self.spoil_next)
                self.struck["spoiled"], self.spoil_next = self.struck["spoiled"] + 1, None


def _action(body):
    return json.loads(body["action"])["braketSchemaHeader"]["name"]


def _sources(body):
    action = json.loads(body["action"])
    return [program["source"] for program in action.get("programs", [action])]


def _folder(order):
    return f"{order.details['body']['outputS3KeyPrefix']}/{order.handle.split('/')[-1]}"


def _schema(name, **fields):
    return {"braketSchemaHeader": {"name": f"braket.task_result.{name}", "version": "1"}, **fields}


def _outcome(order, index, labels, shots):
    """The columns are in another order for each circuit, which only `measuredQubits` tells."""
    columns = list(range(len(labels)))
    turn = (index + int(order.handle.split("/")[-1])) % len(labels)
    columns = columns[turn:] + columns[:turn]
    rows = digits(shots, len(labels))[:, columns].tolist()
    measured = {"measuredQubits": [labels[column] for column in columns]}
    if "ionq" not in order.device:
        return {"measurements": rows, **measured}
    # It gives no single shots.
    tallies = Counter("".join(map(str, row)) for row in rows)
    return {"measurementProbabilities": {k: n / len(rows) for k, n in tallies.items()}, **measured}


def _result_files(order):
    body, outcomes = order.details["body"], []
    for index, (circuit, shots) in enumerate(zip(order.circuits, order.bits, strict=True)):
        outcomes.append(None if shots is None else _outcome(order, index, circuit[2], shots))
    if _action(body) == PROGRAM:
        task = _schema("task_metadata", id=order.handle, shots=order.shots, deviceId=order.device)
        timing = _schema("simulator_metadata", executionDuration=4500)
        more = {"simulatorMetadata": timing} if "simulator" in order.device else {}
        more["action"] = json.loads(body["action"])
        result = _schema("gate_model_task_result", taskMetadata=task, additionalMetadata=more)
        return {"results.json": result | outcomes[0]}
    paths = [f"programs/{index}/results.json" for index in range(len(outcomes))]
    top = {"programResults": paths, "s3Location": [body["outputS3Bucket"], _folder(order)]}
    files = {
        "results.json": _schema("program_set_task_result", taskMetadata="metadata.json", **top)
    }
    failure = {"failureReason": "Lost lock", "retryable": True, "category": "DEVICE"}
    programs = json.loads(body["action"])["programs"]
    for index, outcome in enumerate(outcomes):
        files[f"programs/{index}/program.json"] = programs[index]
        files[paths[index]] = _schema(
            "program_result",
            executableResults=["executables/0.json"],
            source="program.json",
            additionalMetadata={},
        )
        files[f"programs/{index}/executables/0.json"] = {"inputsIndex": 0} | (
            _schema("program_set_executable_result", **outcome)
            if outcome
            else _schema("program_set_executable_failure", failureMetadata=failure)
        )
    return files


@lru_cache(maxsize=10_000)
def _matrix(name, angles):
    return BRAKET_GATES[name](*map(float, angles.split(",") if angles else ())).to_matrix()


def _run(source, record):
    """A program's fingerprint, the chance of each outcome, and the qubit of each of its bits."""
    source = re.sub(r"//.*\n", "", source)
    lines, measured = source.splitlines(), {}
    while match := MEASURE.fullmatch(lines[-1]):
        measured[int(match[1])] = int(match[2])
        lines.pop()
    assert f"bit[{len(measured)}] b;" in lines
    paradigm, verbatim = record["paradigm"], "#pragma braket verbatim" in lines
    native = [name.lower() for name in paradigm.get("nativeGateSet", ())]
    offered = record["action"][PROGRAM]["supportedOperations"]
    gates = []
    for line in lines:
        if line.startswith(("OPENQASM", "bit[", "qubit[", "#pragma", "box{", "}")):
            continue
        name, angles, operands = CALL.fullmatch(line).groups()
        labels = re.findall(r"\d+", operands)
        assert name in (native if verbatim else offered), f"no gate {name}"
        if name == "barrier":
            continue
        if verbatim and not paradigm["connectivity"]["fullyConnected"]:
            # Some records list each coupler in one direction only.
            graph = paradigm["connectivity"]["connectivityGraph"]
            near = {*graph.get(labels[0], ()), *(one for one in graph if labels[0] in graph[one])}
            assert near and set(labels[1:]) <= near, f"no coupler {labels}"
        gates.append((_matrix(name, angles), tuple(map(int, labels))))
    read = [measured[bit] for bit in range(len(measured))]
    assert set(read) <= {label for _, on in gates for label in on}, "a measured qubit needs a gate"
    return fingerprint(source), outcome_chances(gates, read), read
