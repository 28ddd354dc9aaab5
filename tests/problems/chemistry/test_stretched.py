"""Where Hartree-Fock and CISD go wrong, the state is mended or the user is told."""

import pytest

OH = {"freeze_core": True}


# The lowest restricted solutions of the molecule's symmetry. PySCF's default ends up to 12 above.
@pytest.mark.parametrize(
    ("keys", "energy"),
    [
        ({"atoms": "Li 0 0 0; H 0 0 5"}, -7.5843),
        ({"atoms": "Li 0 0 0; H 0 0 5.5"}, -7.5738),
        ({"atoms": "Li 0 0 0; H 0 0 6"}, -7.5667),
        ({"atoms": "F 0 0 0; H 0 0 3"}, -98.1160),
        ({"atoms": "Li 0 0 0; F 0 0 6", "active_electrons": 2, "active_orbitals": 2}, -105.0316),
    ],
)
def test_hartree_fock_reaches_its_minimum(inspect, keys, energy):
    assert inspect(keys).hf_energy == pytest.approx(energy, abs=1e-4)


def test_a_state_that_misses_its_root_draws_a_warning(build):
    (warning,) = build(OH | {"atoms": "O 0 0 0; H 0 0 2.02"}, roots=[1]).warnings
    assert "exact root 1, at -74.28095" in warning


def test_roots_that_only_cisd_tells_apart_are_one_level(build):
    problem = build(OH | {"atoms": "O 0 0 0; H 0 0 0.97"}, roots=[0, 1])
    assert problem.levels == 1 and "degenerate" in problem.catalogue.notes[0]


@pytest.mark.parametrize("state", [{}, {"roots": [0, 1, 4, 5], "threshold": 0.1}, {"roots": [2]}])
def test_a_good_state_draws_none(build, state):
    assert build({"atoms": "Li 0 0 0; H 0 0 1.66"}, **state).warnings == ()


def test_only_the_root_that_is_missed_is_named(build):
    chain = {"atoms": "H 0 0 0; H 0 0 1.91; H 0 0 3.82; H 0 0 5.73"}
    (warning,) = build(chain, roots=[0, 3]).warnings
    assert "exact root 3, at -1.38121" in warning
