"""An FCIDUMP whose orbitals are not a mean field's."""

import numpy as np
import pytest
from pyscf import fci, gto, lo, mcscf, scf
from pyscf.tools import fcidump

import cqpe_hw
from cqpe_hw import goals
from cqpe_hw.campaign.problem import HamiltonianSection, StateSection
from cqpe_hw.problems.chemistry import hartree_fock
from cqpe_hw.problems.sources import load_system
from cqpe_hw.problems.system import NO_FIELD, OWN_FIELD


def chain(atoms, distance=1.0, spin=0):
    places = [("H", (0, 0, distance * k)) for k in range(atoms)]
    return scf.RHF(gto.M(atom=places, spin=spin, verbose=0)).run(conv_tol=1e-12)


def dumped(field, folder, orbitals=None):
    """In site orbitals, unless others are given."""
    if orbitals is None:
        orbitals = lo.orth_ao(field.mol, "lowdin", pre_orth_ao=None)
    fcidump.from_mo(field.mol, str(folder / "FCIDUMP"), orbitals)
    return {"fcidump": str(folder / "FCIDUMP"), "spin": field.mol.spin}


@pytest.mark.parametrize(
    ("atoms", "distance", "spin"), [(4, 1, 0), (4, 2.5, 0), (3, 1, 1), (4, 1, 2)]
)
def test_sites_become_hartree_fock_orbitals(inspect, tmp_path, atoms, distance, spin):
    field = chain(atoms, distance, spin)
    found = inspect(dumped(field, tmp_path))
    assert (found.state_energy, found.hf_energy) == pytest.approx([field.e_tot] * 2, abs=1e-8)
    assert found.exact_levels[0] == pytest.approx(fci.FCI(field).kernel()[0], abs=1e-8)
    assert not any("far from" in one for one in found.warnings)
    # The chain's mirror, which the sites hide, now spares a qubit.
    assert found.qubits == inspect(dumped(field, tmp_path, field.mo_coeff)).qubits


@pytest.mark.parametrize("atoms", [4, pytest.param(32, marks=pytest.mark.slow)])
def test_a_model_prices_the_orbitals_of_the_run(tmp_path, atoms):
    field = chain(atoms)
    system = load_system(HamiltonianSection(**dumped(field, tmp_path)))
    origin = goals.origin_of(system, StateSection(), taper=True, reference=False)
    priced, kept = (goals.rough_problem(origin, keeps_orbitals=k).operator for k in (False, True))
    assert priced.energy(priced.occupied) == pytest.approx(field.e_tot, abs=1e-7)
    assert kept.energy(kept.occupied) > field.e_tot + 1


@pytest.mark.parametrize("classical", [{}, {"max_states": 0}])
def test_the_ground_level_from_sites(tmp_path, classical):
    field = chain(4)
    campaign = {"hamiltonian": dumped(field, tmp_path), "plan": {"lowest": 1, "precision": 3e-3}}
    result = cqpe_hw.run(campaign | {"classical": classical}, out=tmp_path / "run")
    assert result.reliable
    assert result.levels[0].energy == pytest.approx(fci.FCI(field).kernel()[0], abs=3e-3)
    assert OWN_FIELD in result.notes


@pytest.mark.parametrize("state", [{"method": "hf"}, {"determinants": {"10100101": 1}}])
def test_a_given_state_keeps_the_files_orbitals(inspect, tmp_path, state):
    field = chain(4)
    found = inspect(dumped(field, tmp_path), **state)
    assert found.state_energy > field.e_tot + 0.3
    assert any("far from" in one for one in found.warnings)


def test_canonical_and_natural_orbitals_are_kept(build, tmp_path):
    field = chain(4, 2.0)
    for orbitals in (field.mo_coeff, mcscf.CASCI(field, 4, 4).run(natorb=True).mo_coeff):
        keys = dumped(field, tmp_path, orbitals)
        assert build(keys).hamiltonian == build(keys, method="hf").hamiltonian


def test_a_lattice_keeps_its_sites(build, tmp_path):
    repulsion, path = np.zeros((4,) * 4), str(tmp_path / "FCIDUMP")
    np.fill_diagonal(repulsion, 4.0)
    fcidump.from_integrals(path, -np.eye(4, k=1) - np.eye(4, k=-1), repulsion, 4, 4)
    assert build({"fcidump": path}).hamiltonian == build({"fcidump": path}, method="hf").hamiltonian


def test_orbitals_are_kept_if_hartree_fock_fails(build, tmp_path, monkeypatch):
    keys = dumped(chain(4), tmp_path)
    monkeypatch.setattr(
        hartree_fock, "hartree_fock", lambda *given: hartree_fock._field(*given).run(max_cycle=1)
    )
    problem = build(keys)
    assert problem.hamiltonian == build(keys, method="hf").hamiltonian
    assert NO_FIELD in problem.warnings
