import pytest

from cqpe_hw.errors import InputError
from cqpe_hw.formats.geometry import read_geometry


def hydroxyl(columns="", first="", second="", keys=""):
    comment = f'Properties=species:S:1:pos:R:3{columns} {keys} pbc="F F F"'
    return f"2\n{comment}\nO 0 0 0 {first}\nH 0 0 0.97 {second}\n"


@pytest.mark.parametrize(
    ("text", "charge", "multiplicity"),
    [
        (hydroxyl(":initial_charges:R:1", "-1.0", "0.0"), -1, None),
        (hydroxyl(":forces:R:3:charges:R:1", "0 0 1 -1.21", "0 0 -1 0.209"), -1, None),
        (hydroxyl(":initial_magmoms:R:1:initial_charges:R:1", "-2 1", "0 0"), 1, 3),
        (hydroxyl(":magmoms:R:3", "0 2 0", "0 1 0"), None, 4),
        (hydroxyl(":initial_charges:R:1:initial_magmoms:R:1", "0 0", "0 0"), None, None),
        (hydroxyl(keys="total_charge=1 total_spin=3"), 1, 3),
        (hydroxyl(keys="magmom=3.0"), None, 4),
    ],
)
def test_charges_and_moments_are_used(write, text, charge, multiplicity):
    geometry = read_geometry(write(text))
    assert (geometry.charge, geometry.multiplicity) == (charge, multiplicity)
    assert not any("not used" in note for note in geometry.notes)


@pytest.mark.parametrize(
    "text",
    [
        hydroxyl(":initial_charges:R:1", "-0.5", "0"),
        hydroxyl(":initial_charges:R:1", "-1", "0", "charge=0"),
        hydroxyl(":initial_magmoms:R:1", "1", "1"),
        hydroxyl(keys="total_spin=3"),
        hydroxyl(keys="my_spin_state=2"),
        hydroxyl(keys="dft_charge=-1"),
    ],
)
def test_what_settles_nothing_draws_a_warning(write, text):
    geometry = read_geometry(write(text))
    assert not geometry.charge and geometry.multiplicity is None
    assert "not used" in geometry.notes[-1]


def test_a_column_that_is_missing_is_refused(write):
    with pytest.raises(InputError, match="line 4: Properties announces charges"):
        read_geometry(write(hydroxyl(":charges:R:1", "-1")))
