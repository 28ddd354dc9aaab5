import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from cqpe_hw.campaign.problem import HamiltonianSection, StateSection


@pytest.mark.parametrize(
    "section",
    [
        HamiltonianSection(atoms="H 0 0 0", unit="Bohr", active_orbitals=[0, 2], taper=False),
        HamiltonianSection(model="hubbard", sites=[2, 3], interaction=8),
        StateSection(),
        StateSection(roots=[0, 2], threshold=0.1),
        StateSection(determinants={"01": 1, "10": [0, -0.5]}),
    ],
)
def test_round_trip(section):
    assert type(section).model_validate(section.model_dump(mode="json")) == section


@pytest.mark.parametrize(
    ("keys", "method"),
    [
        ({}, None),
        ({"roots": [1]}, "cisd"),
        ({"active_orbitals": 2}, "casci"),
        ({"determinants": {"0": 1}}, "determinants"),
        ({"qasm": "a.qasm"}, "qasm"),
    ],
)
def test_keys_imply_the_method(keys, method):
    assert StateSection(**keys).implied_method == method


@pytest.mark.parametrize(
    ("kind", "keys", "message"),
    [
        (HamiltonianSection, {}, "exactly one"),
        (HamiltonianSection, {"xyz": "a", "pauli": "b"}, "xyz and pauli"),
        (HamiltonianSection, {"fcidump": "a", "charge": 1}, "charge does not apply"),
        (HamiltonianSection, {"model": "ising", "sites": 2, "hopping": 1}, "hopping does not"),
        (HamiltonianSection, {"model": "ising"}, "needs sites"),
        (HamiltonianSection, {"model": "ising", "sites": 4, "lattice": "grid"}, "rows, columns"),
        (HamiltonianSection, {"xyz": "a", "charge": True}, "integer"),
        (HamiltonianSection, {"model": "ising", "sites": 2, "field": True}, "number"),
        (StateSection, {"method": "hf", "roots": [0]}, "roots does not apply"),
        (StateSection, {"method": "casci"}, "needs the key active_orbitals"),
        (StateSection, {"roots": [1, 1]}, "distinct"),
        (StateSection, {"determinants": {"01": 0, "10": [0, 0]}}, "zero"),
        (StateSection, {"determinants": {}}, "zero"),
        (StateSection, {"determinants": {"01": 1, "1": 1}}, "length"),
        (StateSection, {"determinants": {"02": 1}}, "0 and 1"),
    ],
)
def test_refusals(kind, keys, message):
    with pytest.raises(ValidationError, match=message):
        kind(**keys)


SCALARS = st.integers(-1, 3) | st.floats() | st.booleans() | st.sampled_from(["ising", "fci", "01"])
VALUES = SCALARS | st.lists(SCALARS, max_size=2) | st.dictionaries(st.just("01"), SCALARS)


@pytest.mark.parametrize("kind", [HamiltonianSection, StateSection])
@given(data=st.data())
def test_any_keys_are_taken_or_refused(kind, data):
    keys = data.draw(st.dictionaries(st.sampled_from(list(kind.model_fields)), VALUES, max_size=2))
    try:
        section = kind(**keys)
    except ValidationError:
        return
    assert kind.model_validate(section.model_dump(mode="json")) == section
