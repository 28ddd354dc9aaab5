"""How far to trust a result, in one line above its warnings."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from cqpe_hw.analysis.result import Result

PASSED = "The levels passed every check, and there are no warnings."


@dataclass(frozen=True)
class Banner:
    """The colour is derived from the warnings, so a green one cannot have any."""

    reliable: bool
    warnings: Sequence[str]
    failure: str = "These levels are not reliable."

    @property
    def kind(self) -> Literal["good", "caution", "bad"]:
        return "bad" if not self.reliable else "caution" if self.warnings else "good"

    @property
    def headline(self) -> str:
        count = len(self.warnings)
        subject = "this warning" if count == 1 else f"these {count} warnings"
        caution = f"Read {subject} before you use the levels."
        return {"good": PASSED, "caution": caution, "bad": self.failure}[self.kind]


def verdict_of(result: Result) -> Banner:
    warnings, status = list(result.warnings), result.status
    if status:
        warnings += status.billing_notes
        if status.state != "done":
            why = f": {status.message}" if status.message else ""
            warnings.insert(0, f"the run is not finished ({status.state}){why}")
    return Banner(result.reliable, tuple(dict.fromkeys(warnings)))
