"""IBM's bills and allowances, which come in seconds, in resource units, or in both."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

from cqpe_hw.devices.prices import Usage
from cqpe_hw.providers.protocol import Status

# IBM fixes no rate between the two. On Heron a unit is about a minute, and is priced as one here.
# On any other device the ledger learns the rate from the first bill.
UNIT_SECONDS = 60.0


def billed(status: Status, metrics: Any) -> Status:
    """An ended job with its final bill. A pending one reads zero, which must not be booked."""
    if not isinstance(metrics, Mapping):
        return replace(status, bill_unreadable=True)
    usage, times = metrics.get("usage") or {}, metrics.get("timestamps")
    with suppress(TypeError, LookupError, ValueError):  # a date is no reason to hold up a bill
        ended = datetime.fromisoformat(metrics["timestamps"]["finished"])
        status = replace(status, ended=ended.replace(tzinfo=ended.tzinfo or UTC).timestamp())
    if not isinstance(usage, Mapping):
        return replace(status, bill_unreadable=True)
    forms = (_amount(usage, "qpu_charge_time_seconds"), _amount(usage, "value", UNIT_SECONDS))
    # Units are what is charged, and seconds are what is limited. The larger is safe for both.
    seconds = max((form for form in forms if form is not None), default=None)
    is_final = usage.get("status", "pending") != "pending"
    has_run = status.state == "done" or bool(seconds)
    if is_final and seconds is not None and (seconds or not has_run):
        return replace(status, usage=Usage(jobs=1, seconds=seconds), run_seconds=forms[0])
    if not has_run and isinstance(times, Mapping) and times and not times.get("running"):
        return replace(status, usage=Usage())
    return replace(status, bill_unreadable=is_final)


def seconds_left(usage: Mapping[str, Any]) -> float | None:
    """What is left of an instance's limit, if it has one. It may use more than its allocation."""
    if usage.get("usage_limit_reached"):
        return 0.0
    left = []
    for unit, scale in (("seconds", 1.0), ("ru", UNIT_SECONDS)):
        if whole := _amount(usage, f"usage_limit_{unit}", scale):
            left.append(max(whole - (_amount(usage, f"usage_consumed_{unit}", scale) or 0.0), 0.0))
    return min(left, default=None)


def _amount(fields: Mapping[str, Any], key: str, scale: float = 1.0) -> float | None:
    value = fields.get(key)
    if isinstance(value, bool) or not isinstance(value, int | float):
        return None
    return scale * value if 0 <= value < math.inf else None
