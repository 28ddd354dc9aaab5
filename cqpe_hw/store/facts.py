"""The run's single values, each kept as JSON under its name and read back with its type."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import asdict, astuple, dataclass
from typing import Any, Generic, Literal, Protocol, TypeVar

from cqpe_hw.campaign.model import Campaign
from cqpe_hw.devices.limits import Limits
from cqpe_hw.planning.design import Design
from cqpe_hw.planning.plan import Plan
from cqpe_hw.problems import Problem
from cqpe_hw.resources.tally import Resources

Value = TypeVar("Value")
State = Literal["running", "waiting", "done", "stopped", "failed"]


@dataclass(frozen=True)
class Place:
    """Where a run is measured."""

    provider: str
    device: str
    noisy: bool


@dataclass(frozen=True)
class Layout:
    """The qubits that jobs ran on. Both are empty where they were not stored.

    Attributes:
        labels: The chip's qubit of each wire.
        read: That of each classical bit.
        tokens: The jobs, once the run has moved on. The last layout has all the others.
    """

    labels: tuple[int, ...]
    read: tuple[int, ...]
    tokens: tuple[str, ...] = ()


class Holder(Protocol):
    def _decoding(self, what: str) -> AbstractContextManager[None]: ...

    def _read_fact(self, name: str) -> Any: ...

    def _write_fact(self, name: str, data: Any) -> None: ...


def _same(value: Any) -> Any:
    return value


class Fact(Generic[Value]):
    """An attribute of the store. Reading it queries the file, and setting it commits."""

    def __init__(
        self,
        load: Callable[[Any], Value] = _same,
        dump: Callable[[Any], Any] = _same,
        *,
        absent: Any = None,
        required: bool = False,
    ) -> None:
        self._load, self._dump, self._absent, self._required = load, dump, absent, required

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, holder: Holder, owner: type) -> Value:
        data = holder._read_fact(self._name)
        with holder._decoding(self._name):
            if data is None and self._required:
                raise KeyError(self._name)
            return self._absent if data is None else self._load(data)

    def __set__(self, holder: Holder, value: Value) -> None:
        holder._write_fact(self._name, None if value is None else self._dump(value))


class Facts:
    """The names are part of the format.

    Attributes:
        identity: All that determines the result, by dotted key.
        circuit_keys: The keys of [circuit] that were written, even with their default value.
        message: Why the run is in its state. It is for people, and nothing is decided by it.
        confirmed: Whether the user has agreed to pay.
        declined: Whether the run stopped for want of that, and so holds nothing.
        unpriced: Whether jobs were allowed at a price that is not known.
        incidents: Jobs that were lost, in words for the user.
        ending: Why no further round will be decided.
        shortfall: The same, if the precision was not met.
        silent_jobs: How many jobs were in when the run last found that they held no signal.
        exact: Exact levels, for comparison only.
        limits: A queued device as it was last seen, so that its jobs can be collected without it.
        billed_to: The account and plan that the user agreed to have charged.
        seconds: The QPU seconds booked for each job at the service. None if none are metered.
        unit_rate: The most seconds that a bill has charged for each one run, once one has come.
        unread_bills: The jobs whose bill could not be read, and which are booked at their reserve.
    """

    campaign = Fact(
        Campaign.model_validate, lambda campaign: campaign.model_dump(mode="json"), required=True
    )
    identity = Fact[dict[str, Any]](dict, required=True)
    circuit_keys = Fact[tuple[str, ...]](tuple, list, absent=())
    problem = Fact(Problem.from_json, Problem.to_json, required=True)
    where = Fact(lambda data: Place(**data), asdict, required=True)
    versions = Fact[dict[str, str]]()
    state = Fact[State]()
    message = Fact[str](absent="")
    confirmed = Fact[bool](absent=False)
    declined = Fact[bool](absent=False)
    unpriced = Fact[bool](absent=False)
    incidents = Fact[tuple[str, ...]](tuple, list, absent=())
    layouts = Fact[tuple[Layout, ...]](
        lambda data: tuple(Layout(*map(tuple, one)) for one in data),
        lambda layouts: [list(map(list, astuple(one))) for one in layouts],
        absent=(),
    )
    ending = Fact[str | None]()
    shortfall = Fact[str | None]()
    silent_jobs = Fact[int](absent=0)
    resources = Fact[Resources | None](lambda data: Resources(**data), asdict)
    exact = Fact[tuple[float, ...]](tuple, list, absent=())
    limits = Fact[Limits | None](Limits.from_json, Limits.to_json)
    billed_to = Fact[str](absent="")
    seconds = Fact[dict[str, float] | None]()
    unit_rate = Fact[float | None]()
    unread_bills = Fact[tuple[str, ...]](tuple, list, absent=())

    @property
    def plan(self: Any) -> Plan:
        data = self._read_fact("plan")
        with self._decoding("plan"):
            if "design" not in data:  # in format 1 the campaign settled it
                campaign = self.campaign
                twirls = campaign.provider.options.get("twirl_gates") is True
                data["design"] = asdict(Design.given(campaign.circuit, Limits("", twirls=twirls)))
            return Plan.from_json(data)

    @plan.setter
    def plan(self: Any, plan: Plan) -> None:
        self._write_fact("plan", plan.to_json())
