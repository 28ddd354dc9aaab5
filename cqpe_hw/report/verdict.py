"""How far to trust a result, in one line above its warnings."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from cqpe_hw.analysis.result import Result


@dataclass(frozen=True)
class Banner:
    """The colour is derived from the warnings, so a green one cannot have any."""

    reliable: bool
    warnings: Sequence[str]
    failure: str = ""
    subject: str = "levels"

    @property
    def kind(self) -> Literal["good", "caution", "bad"]:
        return "bad" if not self.reliable else "caution" if self.warnings else "good"

    @property
    def headline(self) -> str:
        count = len(self.warnings)
        warnings = "this warning" if count == 1 else f"these {count} warnings"
        return {
            "good": f"The {self.subject} passed every check, and there are no warnings.",
            "caution": f"Read {warnings} before you use the {self.subject}.",
            "bad": self.failure or f"These {self.subject} are not reliable.",
        }[self.kind]


def verdict_of(result: Result) -> Banner:
    warnings, status = list(result.warnings), result.status
    if status:
        warnings += status.billing_notes
        if status.state != "done":
            why = f": {status.message}" if status.message else ""
            warnings.insert(0, f"the run is not finished ({status.state}){why}")
    failure = ""
    if is_kicked := result.operator == "kick":
        failure = "There is no reliable gap." if result.gap is None else "This gap is not reliable."
    subject = "gap" if is_kicked else "levels"
    return Banner(result.reliable, tuple(dict.fromkeys(warnings)), failure, subject)
