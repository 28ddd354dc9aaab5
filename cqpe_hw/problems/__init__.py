"""A Hamiltonian and a state, from molecules, integrals, Pauli sums and lattices."""

from cqpe_hw.problems.catalogue import Lowest
from cqpe_hw.problems.problem import Problem

__all__ = ["Lowest", "Problem"]
