"""Reaching a stored run's jobs by their ids, whatever has become of the device."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import Any

from cqpe_hw.api.opening import reopen_provider
from cqpe_hw.api.setup import Setup, restore_closed
from cqpe_hw.devices.limits import Limits
from cqpe_hw.providers.front import Front
from cqpe_hw.providers.protocol import Provider
from cqpe_hw.store import Store
from cqpe_hw.store.stored import StoredRun

# For a device of which nothing is known any more.
POLL_INTERVAL, SEARCH_DELAY = 2.0, 300.0


def by_job_ids(store: Store, *, shared: bool = False, backend: Any = None) -> Setup | None:
    """The run without its device. None unless it has jobs that outlive a process."""
    if backend is not None or not store.jobs():
        return None
    run = StoredRun.read(store)
    provider = reopen_provider(run)
    limits = store.limits or _unrecorded(run, provider)
    if not (limits.durable and limits.findable):
        return None
    if not isinstance(provider, Front):
        with suppress(Exception):  # a plug-in may connect to its service only here
            provider.limits()
    return restore_closed(run, provider, limits, shared=shared)


def by_backend(store: Store, backend: Any, *, shared: bool = False) -> Setup | None:
    """The same for a backend that retrieves its jobs, but can no longer take the run's circuits."""
    if backend is None or not store.limits or not store.jobs(unsettled=True):
        return None
    run = StoredRun.read(store)
    return restore_closed(run, reopen_provider(run, backend), store.limits, shared=shared)


def closed_by(setup: Setup, error: Exception) -> Setup:
    """The same, with the words for the user in case more must be sent."""
    reason = (
        f"more is to be sent, but {setup.context.limits.device} cannot be opened "
        f"({str(error) or type(error).__name__}). The results so far are stored: analyze them, "
        "resume when the device is back, or start a new run on another"
    )
    return replace(setup, context=replace(setup.context, closed=reason))


def _unrecorded(run: StoredRun, provider: Provider) -> Limits:
    """Format 1 kept no limits, and neither does a run on a simulator."""
    for offline in (True, False):
        with suppress(Exception):
            return provider.limits(offline=offline)
    return Limits(
        run.where.device,
        noisy=run.where.noisy,
        poll_interval=POLL_INTERVAL,
        search_delay=SEARCH_DELAY,
        durable=run.campaign.budget.max_usd is not None,
        unpriced=True,  # so that each job is booked at its reserve
    )
