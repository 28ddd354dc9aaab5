"""Which provider a campaign or a stored run is measured on."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from cqpe_hw.campaign import Campaign
from cqpe_hw.circuits.experiment import Experiment
from cqpe_hw.devices.overrides import ChipOverrides
from cqpe_hw.errors import InputError
from cqpe_hw.providers.protocol import Provider
from cqpe_hw.providers.registry import provider_class, provider_names, provider_of
from cqpe_hw.store.facts import Place
from cqpe_hw.store.stored import StoredRun

# The provider's name in a run on a backend object.
BACKEND = "qiskit"
NOISE_KEY = "the backend's noise model"
GIVE_IT = "give it with --backend MODULE:NAME"


def on_backend(campaign: Campaign, backend: Any) -> Campaign:
    """The campaign with the backend in place of its [provider]. Another's options are dropped."""
    if backend is None:
        return campaign
    from cqpe_hw.providers.qiskit.provider import BackendOptions, check_backend

    check_backend(backend)
    section, options = campaign.provider, campaign.provider.options
    if section.name != BACKEND and (section.name or section.device):
        options = {key: options[key] for key in options if key in BackendOptions.model_fields}
    section = section.model_copy(
        update={"name": BACKEND, "device": backend.name, "options": options}
    )
    return campaign.model_copy(update={"provider": section})


def backend_identity(backend: Any) -> dict[str, str]:
    """What tells two backends of one name apart."""
    if backend is None:
        return {}
    from cqpe_hw.providers.qiskit.simulators import AerNoise

    noise = AerNoise.of(backend)
    return {NOISE_KEY: f"one of hash {noise.digest}"} if noise else {}


def check_same_backend(where: Place, identity: Mapping[str, Any], backend: Any) -> None:
    """Refuse a backend that is not the one on which a stored run began."""
    if backend is None:
        return
    from cqpe_hw.providers.qiskit.provider import check_backend

    check_backend(backend)
    if where.provider != BACKEND:
        raise InputError(
            f"backend: this run began on {where.device} of the provider {where.provider}, "
            "and stays there; leave the backend out, or start a new run"
        )
    remedy = "give the backend that it began on, or start a new run"
    if backend.name != where.device:
        raise InputError(f"backend: this run is on {where.device}, not {backend.name}; {remedy}")
    if backend_identity(backend).get(NOISE_KEY) != identity.get(NOISE_KEY):
        raise InputError(f"backend: this run began with another noise model; {remedy}")


def open_provider(campaign: Campaign, backend: Any = None) -> tuple[str, Provider]:
    if backend is not None:
        return BACKEND, _backend_provider(on_backend(campaign, backend), backend)
    section = campaign.provider
    name = section.name or (provider_of(section.device) if section.device else "local")
    if name is None:
        raise InputError(
            f"provider.device: no provider lists {section.device!r}; "
            "see `cqpe-hw providers`, or set provider.name"
        )
    if _needs_backend(name):
        raise InputError(f'provider.name: "{BACKEND}" needs a backend object; {GIVE_IT}')
    key = ChipOverrides.of(section.model_dump()).key
    if key and name == "ibm" and (section.device or "least_busy").lower().startswith("least"):
        raise InputError(f"{key}: qubits are numbered on one device; name it in provider.device")
    return name, provider_class(name)(section.device, section.options)


def reopen_provider(run: StoredRun, backend: Any = None) -> Provider:
    """The very device that the run began on."""
    if backend is not None:
        return _backend_provider(run.campaign, backend, run.experiment)
    if _needs_backend(run.where.provider):
        raise InputError(f"this run is on the Qiskit backend {run.where.device}; {GIVE_IT}")
    return provider_class(run.where.provider)(run.where.device, run.campaign.provider.options)


def _needs_backend(name: str) -> bool:
    return name == BACKEND and name not in provider_names()


def _backend_provider(
    campaign: Campaign, backend: Any, experiment: Experiment | None = None
) -> Provider:
    from cqpe_hw.providers.qiskit.provider import BackendProvider

    overrides = ChipOverrides.of(campaign.provider.model_dump())
    provider = BackendProvider(backend, campaign.provider.options, experiment, overrides)
    if campaign.budget.usd_per_minute and not provider.is_simulator:
        raise InputError(
            f"budget.usd_per_minute: the time that {backend.name} bills can be neither read nor "
            "limited; give budget.usd_per_shot or budget.usd_per_job, or cap with budget.max_shots"
        )
    return provider
