"""How a provider hands the runner its circuits, at the moment when they go out."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from qiskit import QuantumCircuit


@dataclass(frozen=True)
class Outgoing:
    """A job as the service gets it.

    Attributes:
        programs: The OpenQASM 3 of each task, which can be read once.
        read: The qubit of each bit of the counts, if the programs do not use the chip's labels.
        options: What else the service is told, such as to twirl the circuits itself.
    """

    programs: Iterable[str]
    read: Sequence[int] = ()
    options: Mapping[str, Any] = field(default_factory=dict)


# `Provider.submit` is public, so no argument can carry this.
_keeper: ContextVar[Callable[[Outgoing], None] | None] = ContextVar("keeper", default=None)


@contextmanager
def keeping(keeper: Callable[[Outgoing], None]) -> Iterator[None]:
    token = _keeper.set(keeper)
    try:
        yield
    finally:
        _keeper.reset(token)


def sending(outgoing: Outgoing) -> None:
    """Call this in `submit`, before the request. It raises `Refused` if nothing can be stored."""
    if keeper := _keeper.get():
        keeper(outgoing)


def sending_circuits(circuits: Iterable[QuantumCircuit], **options: Any) -> None:
    from cqpe_hw.circuits.listing import listing

    sending(Outgoing(map(listing, circuits), options=options))
