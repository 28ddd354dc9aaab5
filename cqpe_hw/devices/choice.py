"""A device as a campaign may use it: on the qubits that it allows, at the prices that it gives."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations

from cqpe_hw.campaign.model import Campaign
from cqpe_hw.devices.chip import MAX_MISREAD, Chip, Operation, Qubit
from cqpe_hw.devices.limits import Limits
from cqpe_hw.devices.overrides import ChipOverrides
from cqpe_hw.devices.prices import own_prices
from cqpe_hw.errors import InputError

# A device that describes no chip is planned as this many qubits that are all coupled.
ALIKE = 64


def as_used(limits: Limits, campaign: Campaign) -> Limits:
    """The provider's limits under the campaign's [provider] and [budget].

    Raises:
        InputError: The device cannot keep to the qubits that are asked for.
    """
    overrides = ChipOverrides.of(campaign.provider.model_dump())
    limits = replace(limits, own_prices=own_prices(campaign.budget))
    if not overrides:
        return limits
    _check_control(limits, overrides)
    chip, notes = limits.chip, (*limits.notes, *_unused(limits, overrides))
    if chip is not None:
        _check_labels(limits.device, chip, overrides)
        chip = chip.under(overrides if limits.noisy else _without_errors(overrides))
    elif limits.noisy and overrides.errors:
        # In order, since that is how its provider compiles them.
        chip = _all_coupled().under(replace(overrides, qubits=tuple(range(ALIKE)), avoid=()))
    return replace(limits, chip=chip, notes=notes)


def spare_qubits(campaign: Campaign, limits: Limits, width: int) -> Iterator[str]:
    if limits.chip and (spare := (campaign.provider.qubits or ())[width:]):
        yield (
            f"the circuits take the first {width} of provider.qubits, and leave "
            f"{', '.join(map(str, spare))} alone"
        )


def _check_control(limits: Limits, overrides: ChipOverrides) -> None:
    if overrides.key and limits.recompiles:
        raise InputError(
            f"{overrides.key}: the vendor of {limits.device} compiles each circuit again, and "
            "chooses the qubits itself; remove the key, or choose another device"
        )
    if overrides.key and limits.chip is None and limits.noisy:
        raise InputError(
            f"{overrides.key}: the provider of {limits.device} names no qubits, so none can be "
            "chosen; remove the key, or choose another device"
        )


def _check_labels(device: str, chip: Chip, overrides: ChipOverrides) -> None:
    known = f"its working qubits lie between {min(chip.qubits)} and {max(chip.qubits)}"
    for label in overrides.qubits:
        if label not in chip.qubits:
            raise InputError(
                f"provider.qubits: {device} has no working qubit {label}, and {known}; take another"
            )
        if (error := chip.qubits[label].readout.error) >= MAX_MISREAD:
            raise InputError(
                f"provider.qubits: qubit {label} of {device} is misread in {error:.0%} of its "
                "shots, which is too many to correct; take another"
            )


def _unused(limits: Limits, overrides: ChipOverrides) -> Iterator[str]:
    chip, device = limits.chip, limits.device
    if chip is None and overrides.key:
        yield f"{device} has no physical qubits, so {overrides.key} is not used"
    # A broken qubit may have left the device's list, so this is no error.
    if chip and (absent := [label for label in overrides.avoid if label not in chip.qubits]):
        yield f"provider.avoid: {device} has no working qubit {', '.join(map(str, absent))} anyway"
    for name, error in overrides.errors.items():
        if not limits.noisy:
            yield f"{device} has no noise, so provider.{name} is not used"
        elif chip and not any(one.error in (0, error) for one in _operations(chip, name)):
            yield f"{device} states these errors itself, so provider.{name} is not used"


def _operations(chip: Chip, name: str) -> list[Operation]:
    if name == "two_qubit_error":
        return list(chip.couplers.values())
    return [one.readout if name == "readout_error" else one.gate for one in chip.qubits.values()]


def _without_errors(overrides: ChipOverrides) -> ChipOverrides:
    return ChipOverrides(overrides.qubits, overrides.avoid)


def _all_coupled() -> Chip:
    pairs = ((one, other) for one, other in permutations(range(ALIKE), 2))
    qubits = dict.fromkeys(range(ALIKE), Qubit())
    return Chip(("cx", "rz", "sx", "x"), qubits, dict.fromkeys(pairs, Operation()))
