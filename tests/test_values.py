from dataclasses import replace

from cqpe_hw.circuits.compiler import compiler_for
from cqpe_hw.providers import Chip, Operation, Qubit
from tests import cases


def chip(error):
    couplers = {(n, n + 1): Operation(error) for n in range(3)}
    return Chip(("cz", "rz", "sx", "x"), dict.fromkeys(range(4), Qubit()), couplers)


def test_equal_values_share_a_compiler_and_unlike_ones_do_not():
    compiler = compiler_for(cases.experiment(), chip(1e-3))
    assert compiler_for(cases.experiment(), chip(1e-3)) is compiler
    assert compiler_for(cases.experiment(), chip(2e-3)) is not compiler


def test_the_last_bit_of_a_coefficient_counts():
    terms = cases.experiment().formula.hamiltonian
    assert replace(terms, coefficients=terms.coefficients.copy()) == terms
    assert replace(terms, coefficients=terms.coefficients * (1 + 3e-16)) != terms
