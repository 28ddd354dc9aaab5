"""Prices, from one dated table and the user's overrides."""

from __future__ import annotations

import math
import os
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from cqpe_hw.campaign.model import Amount, BudgetSection
from cqpe_hw.campaign.section import Section, validated
from cqpe_hw.devices.limits import Limits
from cqpe_hw.errors import InputError
from cqpe_hw.formats.text import read_text

OVERRIDE_VARIABLE = "CQPE_HW_PRICES"
RATES = ("per_job", "per_shot", "per_minute")


class _Row(Section):
    per_job: Amount | Literal["unknown"] = 0.0
    per_shot: Amount | Literal["unknown"] = 0.0
    per_minute: Amount | Literal["unknown"] = 0.0
    min_per_job: Amount = 0.0


@dataclass(frozen=True)
class Usage:
    """What is billed: job fees, shots and QPU seconds."""

    jobs: int = 0
    shots: int = 0
    seconds: float = 0.0


@dataclass(frozen=True)
class Tariff:
    """Dollars for each job, shot and QPU minute. None is a price that is not known.

    A job costs max(min_per_job, per_job + per_shot shots + per_minute minutes).
    """

    per_job: float | None = 0.0
    per_shot: float | None = 0.0
    per_minute: float | None = 0.0
    source: str = "free"
    min_per_job: float = 0.0

    @property
    def unknown(self) -> list[str]:
        return [rate for rate in RATES if getattr(self, rate) is None]

    @property
    def is_free(self) -> bool:
        return all(getattr(self, rate) == 0 for rate in RATES) and not self.min_per_job

    def cost(self, usage: Usage) -> float | None:
        """Exact for one job. Several are taken to be alike."""
        if self.per_job is None or self.per_shot is None or self.per_minute is None:
            return None
        minutes = usage.seconds / 60
        cost = self.per_job * usage.jobs + self.per_shot * usage.shots + self.per_minute * minutes
        return max(cost, self.min_per_job * usage.jobs)

    def total(self, jobs: Iterable[Usage]) -> float | None:
        """Each job has its own least charge."""
        return None if self.unknown else math.fsum(self.cost(job) or 0.0 for job in jobs)

    def __str__(self) -> str:
        prices = {rate.replace("per_", "a "): getattr(self, rate) for rate in RATES}
        parts = [
            f"{'unknown' if price is None else f'${price:g}'} {unit}"
            for unit, price in prices.items()
            if price != 0
        ]
        least = [f"at least ${self.min_per_job:g} a job"] * bool(self.min_per_job)
        return ", ".join(filter(None, [" + ".join(parts), *least])) or "free"


def device_tariff(limits: Limits, budget: BudgetSection) -> Tariff:
    """What this account pays on this device."""
    if limits.free_plan:
        return Tariff(source="the account's plan")
    return tariff_for(limits.tariff, budget)


def planning_tariff(limits: Limits) -> Tariff:
    """The prices that shape a plan. A free account and a rehearsal get the paid device's plan."""
    return _tariff(limits.tariff or limits.rehearses, () if limits.free_plan else limits.own_prices)


def own_prices(budget: BudgetSection) -> tuple[tuple[str, float], ...]:
    prices = {rate: getattr(budget, f"usd_{rate}") for rate in RATES}
    prices["min_per_job"] = budget.min_usd_per_job
    return tuple((rate, price) for rate, price in prices.items() if price is not None)


def tariff_for(row: str | None, budget: BudgetSection | None = None) -> Tariff:
    """The prices of a device's row, which is None for a device that bills nothing."""
    return _tariff(row, own_prices(budget) if budget else ())


def _tariff(row: str | None, prices: Iterable[tuple[str, float]]) -> Tariff:
    if row is None:
        return Tariff()
    own = dict(prices)
    # Of a device that no table knows, the user's own prices are all the prices. A least charge
    # alone bounds nothing.
    rates: dict[str, Any] = dict.fromkeys(RATES, 0.0 if own.keys() & RATES else None)
    source = "no price table"
    for path in filter(
        None, [Path(__file__).with_name("prices.toml"), os.getenv(OVERRIDE_VARIABLE)]
    ):
        table = _read(Path(path))
        if row in table:
            found = validated(_Row, table[row], f"{path}: {row}")
            rates = {rate: None if price == "unknown" else price for rate, price in found}
            source = f"the price table of {table.get('date', 'no date')}"
    return Tariff(**rates | own, source="[budget]" if own else source)


def _read(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
