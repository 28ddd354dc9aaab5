"""`providers`."""

from __future__ import annotations

from dataclasses import asdict

import click

from cqpe_hw.cli import options, output
from cqpe_hw.report.table import Table, number


@click.command()
@options.json_option
def providers() -> None:
    """List providers, devices, limits and prices, and whether an account was found."""
    from cqpe_hw.api.listing import list_providers

    with output.progress_bar() as progress:
        listings = list_providers(progress=progress)
    if output.state().as_json:
        output.show_json({"providers": [asdict(listing) for listing in listings]})
        return
    accounts = {
        None: "needs no account",
        True: "an account was found",
        False: "no account was found",
    }
    for listing in listings:
        rows = [
            (
                device.name,
                str(device.qubits or "-"),
                f"{device.min_shots:,} to {device.max_shots:,}" if device.max_shots else "any",
                number(device.job_circuits),
                device.prices,
            )
            for device in listing.devices
        ]
        header = ("device", "qubits", "shots", "circuits a job", "price")
        output.show(
            Table(f"{listing.name} ({accounts[listing.account]}): {listing.summary}", header, rows)
        )
