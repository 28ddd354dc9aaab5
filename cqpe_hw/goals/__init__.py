"""What is asked of a Hamiltonian: each goal makes its state, and states which lines it wants."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cqpe_hw.goals.build import build_problem, for_lowest, origin_of, problem_of
    from cqpe_hw.goals.description import Description, describe, describe_problem
    from cqpe_hw.goals.kick.build import kick_of
    from cqpe_hw.goals.objects import problem_from
    from cqpe_hw.goals.rough import is_large, rough_problem
    from cqpe_hw.goals.spectra.build import for_spectrum, spectrum_of
    from cqpe_hw.goals.states.unsolved import may_solve

__all__ = [
    "Description",
    "build_problem",
    "describe",
    "describe_problem",
    "for_lowest",
    "for_spectrum",
    "is_large",
    "kick_of",
    "may_solve",
    "origin_of",
    "problem_from",
    "problem_of",
    "rough_problem",
    "spectrum_of",
]

# These need SciPy, Qiskit or PySCF, which reading a stored problem must not wait for.
_MODULES = {
    "Description": "description",
    "build_problem": "build",
    "spectrum_of": "spectra.build",
    "describe": "description",
    "describe_problem": "description",
    "for_lowest": "build",
    "for_spectrum": "spectra.build",
    "is_large": "rough",
    "kick_of": "kick.build",
    "may_solve": "states.unsolved",
    "origin_of": "build",
    "problem_from": "objects",
    "problem_of": "build",
    "rough_problem": "rough",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
