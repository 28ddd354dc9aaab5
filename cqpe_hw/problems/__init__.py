"""From molecules, integrals, Pauli sums and lattices to a qubit Hamiltonian and a state."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cqpe_hw.problems.catalogue import Lowest
from cqpe_hw.problems.problem import Problem

if TYPE_CHECKING:
    from cqpe_hw.problems.build import build_problem, for_lowest
    from cqpe_hw.problems.description import Description, describe, describe_problem
    from cqpe_hw.problems.files import section_for_file
    from cqpe_hw.problems.objects import problem_from
    from cqpe_hw.problems.spectra.build import build_spectrum

__all__ = [
    "Description",
    "Lowest",
    "Problem",
    "build_problem",
    "build_spectrum",
    "describe",
    "describe_problem",
    "for_lowest",
    "problem_from",
    "section_for_file",
]

# These need SciPy, Qiskit or PySCF, which reading a stored problem must not wait for.
_MODULES = {
    "Description": "description",
    "build_problem": "build",
    "build_spectrum": "spectra.build",
    "describe": "description",
    "describe_problem": "description",
    "for_lowest": "build",
    "problem_from": "objects",
    "section_for_file": "files",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
