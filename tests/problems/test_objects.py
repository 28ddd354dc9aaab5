import numpy as np
import pytest
from pyscf import fci, gto, mcscf, scf
from qiskit.circuit import Parameter
from qiskit.quantum_info import SparsePauliOp
from qiskit_nature.second_q.drivers import MethodType, PySCFDriver
from qiskit_nature.second_q.hamiltonians import ElectronicEnergy
from qiskit_nature.second_q.mappers import BravyiKitaevMapper, JordanWignerMapper, ParityMapper
from qiskit_nature.second_q.problems import ElectronicStructureProblem
from qiskit_nature.second_q.transformers import ActiveSpaceTransformer

from cqpe_hw.campaign.problem import StateSection
from cqpe_hw.errors import InputError
from cqpe_hw.goals import problem_from
from cqpe_hw.problems.chemistry.integrals import Integrals, lowest_filled
from cqpe_hw.problems.chemistry.mapping import map_hamiltonian

H3 = "H 0 0 0; H 0 0.2 1.1; H 0.4 0 2.5"
LIH = "Li 0 0 0; H 0 0 1.66"
EXACT = StateSection(method="fci", threshold=0.0)


def energy(dense, source, state=None):
    problem = problem_from(source, state)
    return dense(problem).energy(problem.state)


@pytest.mark.parametrize(
    ("name", "mapper"),
    [
        ("jordan_wigner", JordanWignerMapper),
        ("parity", ParityMapper),
        ("bravyi_kitaev", BravyiKitaevMapper),
    ],
)
def test_the_mapping_equals_qiskit_natures(name, mapper):
    rng = np.random.default_rng(0)
    one, two = (block + block.T for block in (rng.normal(size=(n, n)) for n in (3, 6)))
    integrals = Integrals(0.0, (one,), (two,), lowest_filled(3, (1, 1)))
    full = two[integrals.pairs][:, :, integrals.pairs]
    expected = mapper().map(ElectronicEnergy.from_raw_integrals(one, full).second_q_op())
    terms, constant = map_hamiltonian(integrals, name)
    found = SparsePauliOp([*terms.labels(), "I" * 6], [*terms.coefficients, constant])
    assert np.abs((found - expected).to_matrix()).max() < 1e-12


@pytest.mark.parametrize("method", [scf.ROHF, scf.UHF])
def test_pyscf_molecule_and_mean_field(dense, method):
    molecule = gto.M(atom=H3, spin=1, verbose=0)
    field = method(molecule).run(conv_tol=1e-12)
    exact = fci.FCI(field).kernel()[0]
    assert energy(dense, field) == pytest.approx(field.e_tot, abs=1e-9)
    assert energy(dense, field, EXACT) == pytest.approx(exact, abs=1e-9)
    assert energy(dense, molecule, EXACT) == pytest.approx(exact, abs=1e-9)
    assert molecule.symmetry is False


@pytest.mark.parametrize("method", [mcscf.CASCI, mcscf.CASSCF])
def test_pyscf_active_space(dense, method):
    cas = method(scf.RHF(gto.M(atom=LIH, verbose=0)).run(), 2, 2).run()
    assert energy(dense, cas, EXACT) == pytest.approx(cas.e_tot, abs=1e-8)


@pytest.mark.parametrize("method", [MethodType.ROHF, MethodType.UHF])
def test_qiskit_nature_problem(dense, method):
    source = PySCFDriver(atom=H3, spin=1, method=method).run()
    exact = fci.FCI(scf.RHF(gto.M(atom=H3, spin=1, verbose=0)).run()).kernel()[0]
    assert energy(dense, source) == pytest.approx(source.reference_energy, abs=1e-8)
    assert energy(dense, source, EXACT) == pytest.approx(exact, abs=1e-8)


def test_qiskit_nature_active_space_keeps_its_constants(dense):
    source = ActiveSpaceTransformer(2, 2).transform(PySCFDriver(atom=LIH).run())
    exact = mcscf.CASCI(scf.RHF(gto.M(atom=LIH, verbose=0)).run(), 2, 2).kernel()[0]
    assert energy(dense, source, EXACT) == pytest.approx(exact, abs=1e-7)


@pytest.mark.parametrize("unrestricted", [False, True])
def test_qiskit_nature_raw_integrals(dense, unrestricted):
    rng = np.random.default_rng(1)
    pairs = np.array([[0, 1], [1, 2]])
    h_a, h_b = (block + block.T for block in rng.normal(size=(2, 2, 2)))
    aa, bb, ba = rng.normal(size=(3, 3, 3))
    aa, bb, ba = (block[pairs][:, :, pairs] for block in (aa + aa.T, bb + bb.T, ba))
    blocks = (h_a, aa, h_b, bb, ba) if unrestricted else (h_a, aa)
    source = ElectronicStructureProblem(ElectronicEnergy.from_raw_integrals(*blocks))
    source.num_particles = (1, 1)
    expected = JordanWignerMapper().map(source.hamiltonian.second_q_op()).to_matrix()
    assert dense(problem_from(source, taper=False)).matrix.toarray() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("hamiltonian", "state", "message"),
    [
        (SparsePauliOp(["X", "Y"], [1, 1j]), {"0": 1}, "not Hermitian"),
        (SparsePauliOp(["X", "I"], [1, 1j]), {"0": 1}, "not Hermitian"),
        (SparsePauliOp(["X"], np.array([Parameter("a")])), {"0": 1}, "free parameter"),
        (SparsePauliOp(["X", "X", "I"], [1, -1, 2]), {"0": 1}, "constant 2"),
        (SparsePauliOp("X" * 10_001), None, "limits"),
        (SparsePauliOp("X"), {"0": 0}, "the state is zero"),
        (SparsePauliOp("X"), {"0": "a"}, "not a number"),
        (SparsePauliOp("X"), [1, 0], "cannot use a list"),
        (np.eye(2), None, "cannot use a ndarray"),
        (scf.RHF(gto.M(atom=LIH, verbose=0)), None, "run"),
        (scf.GHF(gto.M(atom=LIH, verbose=0)), None, "cannot use a GHF"),
    ],
)
def test_refusals(hamiltonian, state, message):
    with pytest.raises(InputError, match=message):
        problem_from(hamiltonian, state)
