import dataclasses
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator, Statevector, random_unitary
from scipy.linalg import expm
from scipy.stats import unitary_group

from cqpe_hw.circuits.brickwork.bricks import LocalGate, append_blocks
from cqpe_hw.circuits.brickwork.search import find_pattern
from cqpe_hw.circuits.brickwork.weyl import decompose
from cqpe_hw.circuits.compiler import Compiler
from cqpe_hw.circuits.experiment import Experiment, Setting
from cqpe_hw.devices.placement import place
from cqpe_hw.evolution.formula import Formula
from cqpe_hw.operators import PAULIS, PauliSum, SparseState
from cqpe_hw.providers import Chip, Operation, Qubit
from cqpe_hw.providers.local import Simulation
from tests import cases
from tests.circuits.test_compiler import heavy_hex


def uneven(qubits, strings):
    """Strings are {qubit: letter}. Those in one tuple share a coefficient."""
    generator, terms = np.random.default_rng(qubits), {}
    for alike in strings:
        value = generator.uniform(0.2, 0.6)
        for string in alike if isinstance(alike, tuple) else (alike,):
            terms["".join(string.get(q, "I") for q in reversed(range(qubits)))] = value
    return terms


def hop(i, j, *, string=False):
    between = dict.fromkeys(range(i + 1, j), "Z") if string else {}
    return tuple({i: letter, j: letter} | between for letter in "XY")


def xxz(qubits, bonds):
    fields = [{q: "Z"} for q in range(qubits)]
    return uneven(
        qubits, [hop(*b) for b in bonds] + [dict.fromkeys(b, "Z") for b in bonds] + fields
    )


def ising(qubits, bonds):
    return uneven(
        qubits, [dict.fromkeys(b, "Z") for b in bonds] + [{q: "X"} for q in range(qubits)]
    )


def chain(length):
    return [(n, n + 1) for n in range(length - 1)]


HUBBARD_RING = uneven(
    6,
    [hop(i + s, j + s, string=True) for i, j in [(0, 1), (1, 2), (0, 2)] for s in (0, 3)]
    + [{n: "Z", n + 3: "Z"} for n in range(3)]
    + [{1: "Z"}],
)
PAIR = uneven(2, [{0: a, 1: b} for a, b in ("IX", "IZ", "XI", "XX", "XZ", "ZI", "ZX", "ZZ", "YY")])
TRIANGLE = [(0, 1), (1, 2), (0, 2), (2, 3)]
MIXED = {0b0101: 0.6, 0b0110: -0.3 + 0.4j, 0b1001: 0.5}
CASES = {
    "scrambled chain": (xxz(5, [(0, 3), (1, 3), (1, 4), (2, 4)]), {0b00111: 1}, False),
    "chain from three determinants": (xxz(4, chain(4)), MIXED, False),
    "frustrated": (xxz(4, TRIANGLE), MIXED, False),
    "hubbard ring": (HUBBARD_RING, {0b010101: 0.8, 0b001110: 0.5j, 0b100011: 0.3}, False),
    "ising": (ising(4, chain(4)), MIXED, True),
    "ising ring": (ising(4, [*chain(4), (0, 3)]), {0b0010: 1}, True),
    "real pair": (PAIR, {0b01: 0.8, 0b10: 0.6}, True),
}


def woven(terms, amplitudes, mirrored, chip, order=2, **options):
    found = find_pattern(
        PauliSum.from_labels(terms), lambda e: bool(place(chip, e)), mirrored=mirrored, **options
    )
    control, reference = ("directional", None) if mirrored else ("reference", 0)
    formula, state = Formula(found[1], order, True), SparseState.from_amplitudes(amplitudes)
    return Experiment(formula, state, control, reference=reference, pattern=found[0])


def signal(measure, step, repeats, instance=None):
    return complex(*(measure(Setting(part, step, repeats, instance)) for part in ("real", "imag")))


@pytest.mark.parametrize("order", [1, 2, 4])
@pytest.mark.parametrize("name", CASES)
def test_the_gates_equal_the_simulator_and_approach_the_exact_signal(name, order):
    chip = heavy_hex("ecr" if order == 4 else "cz")
    experiment = woven(*CASES[name], chip, order)
    compiler, simulated = Compiler(experiment, chip), Simulation(experiment).expectation
    for repeats, instance in ((1, None), (2, 3)):
        found = signal(lambda s: cases.expectation(compiler.circuit(s)), 0.8, repeats, instance)
        assert found == pytest.approx(signal(simulated, 0.8, repeats), abs=1e-9)
    placed = compiler.circuit(Setting("real", 0.8, 2), width=19)
    pairs = {tuple(placed.find_bit(q).index for q in gate.qubits) for gate in placed.data}
    assert {pair for pair in pairs if len(pair) == 2} <= set(chip.couplers)
    exact = cases.exact_signal(CASES[name][0], experiment.state, 2.0) * np.exp(
        2j * experiment.offset
    )
    coarse, fine = (abs(signal(simulated, 2 / n, n) - exact) for n in (32, 64))
    assert coarse / fine > 0.8 * 2**order and fine < 0.05


def gates_in_a_step(experiment, chip):
    compiler = Compiler(experiment, chip)
    one, two = (compiler.size(Setting("real", 0.6, n)).two_qubit_gates for n in (3, 4))
    return two - one


def test_a_step_takes_the_textbooks_gates_on_heavy_hexagon():
    chip = heavy_hex()
    assert gates_in_a_step(woven(xxz(8, chain(8)), {0b01010101: 1}, False, chip), chip) == 21
    spins = woven(ising(8, chain(8)), {0: 1}, True, chip)
    assert gates_in_a_step(spins, chip) == 14
    fractional = dataclasses.replace(
        spins, pattern=dataclasses.replace(spins.pattern, fractional=True)
    )
    chip = dataclasses.replace(chip, basis=(*chip.basis, "rzz"))
    assert gates_in_a_step(fractional, chip) == 7
    circuit = Compiler(fractional, chip).circuit(Setting("imag", 0.6, 2))
    expected = Simulation(spins).expectation(Setting("imag", 0.6, 2))
    assert cases.expectation(circuit) == pytest.approx(expected, abs=1e-9)
    assert all(0 < gate.params[0] <= np.pi / 2 for gate in circuit.data if gate.name == "rzz")


def test_a_chip_that_couples_every_pair_needs_no_swap():
    couplers = dict.fromkeys(permutations(range(6), 2), Operation(1e-3))
    traps = Chip(("cx", "rz", "sx", "x"), dict.fromkeys(range(6), Qubit()), couplers)
    assert not woven(*CASES["frustrated"], traps).pattern.has_swaps
    assert woven(*CASES["frustrated"], heavy_hex()).pattern.has_swaps


def test_there_is_no_pattern_for_longer_strings_and_no_mirror_for_heisenberg():
    assert find_pattern(PauliSum.from_labels(cases.ASYMMETRIC), bool, mirrored=False) is None
    assert find_pattern(PauliSum.from_labels(xxz(6, chain(6))), bool, mirrored=True) is None


def test_the_line_goes_round_the_worst_couplers():
    errors = [1e-3, 9e-3, 2e-3, 2e-3, 2e-3, 1.0, 1e-4, 1e-4]
    couplers = {(n, n + 1): Operation(error) for n, error in enumerate(errors)}
    chip = Chip(("cz",), dict.fromkeys(range(9), Qubit()), couplers)
    assert set(place(chip, tuple(chain(4)))) == {2, 3, 4, 5}
    assert place(chip, tuple(chain(7))) is None


COORDINATE = st.sampled_from([0.0, 1e-7, 0.3, -0.11, np.pi / 4])


@given(st.integers(0, 2**31), COORDINATE, COORDINATE, COORDINATE)
def test_a_brick_is_exact_however_small_its_angles(seed, a, b, c):
    turns = [np.kron(*(random_unitary(2, seed + n + k).data for k in (0, 9))) for n in (0, 1)]
    matrix = turns[0] @ expm(1j * cases.dense({"XX": a, "YY": b, "ZZ": c})) @ turns[1]
    circuit = QuantumCircuit(2)
    append_blocks(circuit, [LocalGate((0, 1), matrix)], fractional=False)
    ratio = Operator(circuit).data @ matrix.conj().T
    assert np.abs(ratio - ratio[0, 0] * np.eye(4)).max() < 1e-10
    assert circuit.num_nonlocal_gates() <= 3


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if not case[2]])
def test_a_verified_brickwork_needs_no_ancilla(name):
    chip, (terms, amplitudes, _) = heavy_hex(), CASES[name]
    experiment = dataclasses.replace(
        woven(terms, amplitudes, False, chip, ancilla=False), verify=True
    )
    compiler = Compiler(experiment, chip)
    assert experiment.qubits == len(compiler.read) == len(next(iter(terms)))

    def verified(setting):
        state = Statevector(compiler.circuit(setting).remove_final_measurements(inplace=False))
        return np.subtract(*state.probabilities(list(compiler.read))[:2])

    expected = signal(Simulation(experiment).expectation, 0.8, 3)
    assert signal(verified, 0.8, 3, 1) == pytest.approx(expected, abs=1e-9)


QUARTER = np.pi / 4


def interaction(angles):
    pairs = (np.kron(PAULIS[n], PAULIS[n]) for n in (1, 3, 2))
    return expm(1j * sum(angle * pair for angle, pair in zip(angles, pairs, strict=True)))


def error_of(parts, gate):
    made = (
        np.kron(*parts.after[::-1]) @ interaction(parts.coordinates) @ np.kron(*parts.before[::-1])
    )
    return np.abs(made - np.vdot(gate, made) / 4 * gate).max()


def test_a_nearly_special_brick_is_not_rounded_to_the_special_one():
    generator = np.random.default_rng(0)
    for _ in range(500):
        misses = generator.choice([0, 1, -1], 3) * 10 ** generator.uniform(-13, -4, 3)
        gate = interaction(generator.choice([0, 0, QUARTER, -QUARTER, 0.3], 3) + misses)
        gate = np.kron(*unitary_group.rvs(2, 2, generator)) @ gate
        assert error_of(decompose(gate), gate) < 1e-10


@pytest.mark.parametrize(
    "coordinates",
    [(0, 0, 0), (0.3, 0, 0), (0.3, 0.3, 0), (0.3, 0.3, -0.3), (0.5, 0.3, 0.1), (0.5, 0.1, 0.1)]
    + [(QUARTER, *rest) for rest in ((0, 0), (QUARTER, 0), (QUARTER, QUARTER), (QUARTER, -0.2))],
)
def test_a_brick_has_one_exact_decomposition_whatever_its_rounding(coordinates):
    generator = np.random.default_rng(0)
    for sides in (np.tile(np.eye(2), (4, 1, 1)), unitary_group.rvs(2, 4, generator)):
        gate = np.kron(*sides[:2]) @ interaction(coordinates) @ np.kron(*sides[2:])
        factors = []
        for noise in generator.normal(scale=1e-15, size=(8, 4, 4)):
            parts = decompose(gate @ expm(1j * (noise + noise.T)))
            assert error_of(parts, gate) < 1e-12
            factors.append([np.kron(one, one.conj()) for one in (*parts.before, *parts.after)])
        assert np.abs(np.array(factors) - factors[0]).max() < 1e-12
