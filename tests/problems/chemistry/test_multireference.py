"""CASSCF orbitals and NEVPT2 corrections, against PySCF used as its manual shows."""

from dataclasses import replace

import numpy as np
import pytest
from pyscf import fci, gto, mcscf, mrpt, scf

import cqpe_hw
from cqpe_hw.analysis.compare.corrections import corrected
from cqpe_hw.errors import InputError
from cqpe_hw.problems.catalogue import Correction
from cqpe_hw.report.tables import levels_table

SPACE = {"active_electrons": 2, "active_orbitals": 2}
H2 = {"atoms": "H 0 0 0; H 0 0 1.2", "basis": "6-31g", **SPACE}
LIH = {"atoms": "Li 0 0 0; H 0 0 1.9", "basis": "sto-3g", **SPACE}
BOTH = {"orbitals": "casscf", "correction": "nevpt2"}
BUTADIENE = """C 0.6040 0 -0.3985; C -0.6040 0 0.3985; C 1.8360 0 0.1235; C -1.8360 0 -0.1235
H 0.4740 0 -1.4760; H -0.4740 0 1.4760; H 1.9910 0 1.1950; H -1.9910 0 -1.1950
H 2.7150 0 -0.5050; H -2.7150 0 0.5050"""


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def reference(keys, roots, *, relax=True, weights=None):
    """Energies and corrections by rising energy, for so many roots of each 2S."""
    field = scf.RHF(gto.M(atom=keys["atoms"], basis=keys["basis"], verbose=0)).run(conv_tol=1e-12)
    columns, count = field.mo_coeff, sum(roots.values())

    def solver(spin):
        plain = fci.direct_spin1.FCI(field.mol).set(spin=spin, nroots=roots[spin])
        return fci.addons.fix_spin(plain, 1.0, spin * (spin + 2) / 4)

    if relax:
        cas = mcscf.CASSCF(field, 2, 2).set(conv_tol=1e-11)
        cas = mcscf.state_average_mix(cas, [*map(solver, roots)], weights or [1 / count] * count)
        columns = cas.run().mo_coeff
    found = []
    for spin, number in roots.items():
        cas = mcscf.CASCI(field, 2, (1 + spin // 2, 1 - spin // 2)).set(fcisolver=solver(spin))
        energies = np.atleast_1d(cas.kernel(columns)[0])
        found += [(energies[k], mrpt.NEVPT(cas, root=k).kernel()) for k in range(number)]
    return np.array(sorted(found)).T


def test_a_run_is_corrected_beside_its_energies(tmp_path):
    energies, added = reference(H2, {0: 2, 2: 1})
    campaign = {"hamiltonian": H2 | BOTH, "plan": {"lowest": 3}}
    result = cqpe_hw.run(campaign, out=tmp_path)
    levels = result.levels
    assert result.reliable
    assert [one.exact for one in levels] == pytest.approx(energies, abs=2e-5)
    assert [one.energy for one in levels] == pytest.approx(energies, abs=1e-3)
    assert [one.correction for one in levels] == pytest.approx(added, abs=2e-5)
    total = energies + added
    assert [one.corrected_excitation for one in levels] == pytest.approx(total - total[0], abs=1e-3)
    assert np.ptp(added) > 5e-3
    notes = " ".join(result.notes)
    assert "classical CASSCF averaged evenly over 2 singlets and 1 triplet" in notes
    assert "each correction is classical" in notes
    assert "corrected (eV)" in levels_table(result).header
    table = levels_table(replace(result, gap_precision="2 cm-1"))
    shown = table.rows[1][table.header.index("corrected (cm-1)")].split()[0]
    assert float(shown) == pytest.approx(219474.63 * levels[1].corrected_excitation, abs=1)
    assert cqpe_hw.resume(tmp_path).levels == levels


@pytest.mark.parametrize(
    ("sections", "roots", "weights"),
    [
        ({}, {0: 1}, None),
        ({"plan": {"lowest": 1, "spins": [2]}}, {2: 1}, None),
        ({"state": {"method": "fci", "roots": [1]}}, {0: 2}, [0.0, 1.0]),
    ],
)
def test_casscf_is_over_the_levels_asked_for(sections, roots, weights):
    found = cqpe_hw.inspect({"hamiltonian": H2 | {"orbitals": "casscf"}, **sections})
    energy = reference(H2, roots, weights=weights)[0][-1]
    assert min(abs(level - energy) for level in found.exact_levels) < 2e-5
    assert sum(one.occupation for one in found.orbital_list) == pytest.approx(2)


def test_hartree_fock_orbitals_are_corrected_too():
    campaign = {"hamiltonian": LIH | {"correction": "NEVPT2"}, "plan": {"lowest": 2}}
    added = reference(LIH, {0: 1, 2: 1}, relax=False)[1]
    levels = cqpe_hw.run(campaign).levels
    assert [one.correction for one in levels] == pytest.approx(added, abs=1e-6)


def test_a_degenerate_level_is_averaged_whole_and_stays_degenerate():
    keys = {"atoms": "O 0 0 0; H 0 0 0.97", "basis": "6-31g", "orbitals": "casscf"}
    space = {"active_electrons": 3, "active_orbitals": 2}
    found = cqpe_hw.inspect({"hamiltonian": keys | space, "plan": {"lowest": 1}})
    field = scf.RHF(gto.M(atom=keys["atoms"], basis="6-31g", spin=1, verbose=0)).run()
    energy = mcscf.CASSCF(field, 2, 3).state_average([0.5, 0.5]).run(conv_tol=1e-10).e_tot
    assert found.exact_levels == pytest.approx([energy] * 2, abs=1e-6)
    assert "2 doublets" in found.notes[-1]
    assert not found.warnings


@pytest.mark.parametrize("orbitals", ["hartree_fock", "casscf"])
def test_avas_keeps_the_terms_of_an_open_shell_atom(orbitals):
    keys = {"atoms": "C 0 0 0", "basis": "6-31g", "spin": 2, "avas": ["C 2p"], "orbitals": orbitals}
    found = cqpe_hw.inspect({"hamiltonian": keys, "plan": {"lowest": 3}})
    assert np.ptp(found.exact_levels[:3]) + np.ptp(found.exact_levels[3:8]) < 1e-6
    assert not found.warnings


def test_a_given_state_has_its_lines_corrected():
    state = {"determinants": {"0101": 1, "0110": 1}}
    campaign = {"hamiltonian": LIH | {"correction": "nevpt2"}, "state": state}
    levels = cqpe_hw.run(campaign | {"plan": {"levels": 3}}).levels
    added = reference(LIH, {0: 2, 2: 1}, relax=False)[1]
    assert [one.correction for one in levels] == pytest.approx(added, abs=1e-6)


@pytest.mark.parametrize("key", BOTH)
def test_a_bound_on_classical_solves_holds(key):
    campaign = {"hamiltonian": H2 | {key: BOTH[key]}, "classical": {"max_states": 3}}
    for command in (cqpe_hw.estimate, cqpe_hw.run):
        with pytest.raises(InputError, match=f"hamiltonian.{key}: .* 4 basis .*max_states is 3"):
            command(campaign)
    notes = cqpe_hw.run(campaign, overrides={"classical.max_states": 4}).notes
    assert any(BOTH[key].upper() in note for note in notes)


def test_a_spectrum_takes_the_ground_levels_orbitals_and_no_correction():
    campaign = {"hamiltonian": H2 | {"orbitals": "casscf"}, "spectrum": {"operator": "dipole"}}
    ground = cqpe_hw.run(campaign).levels[0]
    assert ground.energy == pytest.approx(reference(H2, {0: 1})[0][0], abs=1e-3)
    with pytest.raises(InputError, match="are not corrected"):
        cqpe_hw.run(campaign, overrides={"hamiltonian.correction": "nevpt2"}, out="other")


def test_a_line_takes_no_correction_that_may_be_anothers():
    def line(energy, spin=None):
        return cqpe_hw.Level(energy, 1e-4, 0.3, None, energy, 1e-4, spin=spin)

    known = [Correction(0.0, 0, -0.1), Correction(0.2, 0, -0.2), Correction(0.2004, 2, -0.3)]
    levels, warnings = corrected([line(0.0), line(0.2), line(0.5)], known, precision=1e-3)
    assert [one.correction for one in levels] == [-0.1, None, None]
    assert len(warnings) == 2
    levels, warnings = corrected([line(0.0), line(0.2, spin=2)], known, precision=1e-3)
    assert (levels[1].correction, levels[1].energy, warnings) == (-0.3, 0.2, [])
    assert "raises" in corrected([line(0.0)], [Correction(0.0, 0, 0.3)], precision=1e-3)[1][0]


@pytest.mark.slow
def test_butadiene():
    keys = {"atoms": BUTADIENE, "basis": "cc-pvdz", "active_electrons": 4, "active_orbitals": 4}
    (warning,) = cqpe_hw.inspect({"hamiltonian": keys, "plan": {"lowest": 3}}).warnings
    assert "correlated orbital 19" in warning
    result = cqpe_hw.run({"hamiltonian": keys | BOTH | {"avas": ["C 2py"]}, "plan": {"lowest": 3}})
    exact = [-154.98506, -154.86238, -154.79527]
    assert [one.exact for one in result.levels] == pytest.approx(exact, abs=2e-5)
    excitations = [27.2114 * one.corrected_excitation for one in result.levels]
    assert excitations == pytest.approx([0, 3.50, 5.52], abs=0.03)
    assert (result.reliable, result.warnings) == (True, ())
