"""A scan keeps its active orbitals where they change places with others."""

import csv

import pytest
from pyscf import gto, mcscf, scf

import cqpe_hw
from cqpe_hw.sweeps.members import expand
from cqpe_hw.sweeps.orbitals import CHANGED, followed

# Between 1.2 and 2 angstrom the second sigma_g orbital rises above the second sigma_u.
H2 = {"atoms": "H 0 0 0; H 0 0 {r}", "basis": "cc-pvdz", "active_orbitals": 3}


def campaign(keys):
    return {"hamiltonian": keys, "variables": {"r": 1.0}, "plan": {"lowest": 1}}


def members(keys, lengths, folder):
    return followed(expand(campaign(keys), {}, {"variables.r": lengths}, 1), folder, map)


def casci(length, irreps):
    molecule = gto.M(atom=H2["atoms"].format(r=length), basis="cc-pvdz", symmetry="D2h", verbose=0)
    cas = mcscf.CASCI(scf.RHF(molecule).run(conv_tol=1e-12), 3, 2)
    return cas.kernel(cas.sort_mo_by_irrep(irreps))[0]


def test_a_curve_keeps_its_orbitals_and_its_runs(tmp_path):
    def scan(lengths):
        keys = H2 | {"correction": "nevpt2"}
        return cqpe_hw.sweep(campaign(keys), vary={"variables.r": lengths}, out=tmp_path).members

    first = scan([1.2, 2.0])
    exact = [casci(length, {"Ag": 2, "B1u": 1}) for length in (1.2, 2.0)]
    assert [one["levels"][0]["exact"] for one in first] == pytest.approx(exact, abs=1e-6)
    assert abs(casci(2.0, {"Ag": 1, "B1u": 2}) - exact[1]) > 1e-3
    assert "active_orbitals = [0, 1, 3]" in first[1]["notes"][-1]
    # Alone, or first, this point would choose other orbitals. It has been paid for in these.
    assert scan([2.0])[0]["levels"] == first[1]["levels"]
    assert [one["levels"] for one in scan([2.0, 1.2])] == [one["levels"] for one in first[::-1]]
    with (tmp_path / "sweep.csv").open() as file:
        assert all(float(row["correction"]) < 0 for row in csv.DictReader(file))


def test_the_first_point_chooses_and_others_follow_their_neighbours(tmp_path):
    found = members(H2, [2.0, 0.8, 1.2, 1.99], tmp_path)
    spaces = [one.campaign.hamiltonian.active_orbitals for one in found]
    assert spaces == [3, (0, 1, 3), (0, 1, 3), 3]
    assert not any(one.warnings for one in found)


def test_avas_keeps_its_size(tmp_path):
    keys = {"atoms": "Li 0 0 0; H 0 0 {r}", "avas": ["H 1s"]}
    found = members(keys, [2.5, 1.6], tmp_path)
    assert [cqpe_hw.inspect(one.campaign).orbitals for one in found] == [2, 2]
    assert found[1].notes


def test_orbitals_that_cannot_be_followed_are_warned_of(tmp_path):
    atoms = "H 0 0 0; H 0 0 {r}; H 0 4 0; H 0 4 {2.2 - r}"
    keys = {"atoms": atoms, "active_electrons": 2, "active_orbitals": 2}
    assert members(keys, [1.5, 0.7], tmp_path)[1].campaign.hamiltonian.active_orbitals == (0, 3)
    keys["atoms"] = "H 0 0 0; H 0 0 {r}; H 0 {3.3 - r} 0; H 0 {3.3 - r} {r}"
    keys["active_orbitals"] = [1, 3]  # the filled one is empty once the other bonds have formed
    assert members(keys, [0.8, 2.5], tmp_path)[1].warnings == (CHANGED,)
