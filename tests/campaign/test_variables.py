import pickle
import re
import tomllib

import numpy as np
import pytest

import cqpe_hw
from cqpe_hw.campaign.loading import identity, parse_values
from cqpe_hw.campaign.variables import unit_of
from cqpe_hw.campaign.writing import campaign_text


def loaded(atoms, overrides=None, **variables):
    source = {"variables": variables, "hamiltonian": {"atoms": atoms}}
    return cqpe_hw.load_campaign(source, overrides=overrides)


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("{r}", -1.5),
        ("-{r}", 1.5),
        ("{ 2 * r + 1 }", -2),
        ("{-r**2}", -2.25),
        ("{r*sind(a/2)}", -0.75),
        ("{cosd(a+30)}", 0),
        ("{sqrt(a+4)/(1+1)}", 4),
        ("{1e-1}", 0.1),
    ],
)
def test_braces_are_replaced_by_their_value(field, value):
    atoms = loaded(f"H 0 0 9;H 0,0,{field};H 9 0 0", r=-1.5, a=60).hamiltonian.atoms
    assert atoms == f"H 0 0 9;H 0,0,{float(value)};H 9 0 0"


@pytest.mark.parametrize(
    ("field", "cause"),
    [
        ("{R}", "R has no value"),
        ("{r", "whole coordinate"),
        ("1{r}", "whole coordinate"),
        ("{r}{r}", "whole coordinate"),
        ("{{r}}", "whole coordinate"),
        ("{}", "cannot be read"),
        ("{2r}", "cannot be read"),
        ("{r:.2f}", "cannot be read"),
        ("{r^2}", "not allowed"),
        ("{sin(r)}", "sind and cosd of degrees"),
        ("{r.real}", "not allowed"),
        ("{open('made', 'w')}", "not allowed"),
        ("{1/(r-1)}", "not a finite number at r = 1"),
        ("{(-r)**0.5}", "not a finite number"),
        ("{9**9**9}", "not a finite number"),
        ("{" + "-" * 5000 + "r}", "longer than"),
    ],
    ids=lambda text: text[:20],
)
def test_anything_else_is_refused_by_name(field, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(cqpe_hw.InputError, match=rf"hamiltonian\.atoms: .*{re.escape(cause)}"):
        loaded(f"H 0 0 0; H 0 0 {field}", r=1)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("value", ["1", True, float("nan"), 10**400, [1, 2], {"a": 1}], ids=type)
def test_a_variable_is_one_finite_number(value):
    with pytest.raises(cqpe_hw.InputError, match=r"variables\.r: should be one number"):
        loaded("H 0 0 0; H 0 0 {r}", r=value)


def test_setting_a_variable_that_nothing_uses_is_refused():
    with pytest.raises(cqpe_hw.InputError, match="does not use this variable; it uses r"):
        loaded("H 0 0 0; H 0 0 {r}", {"variables.d": 2}, r=1, d=1)
    with pytest.raises(cqpe_hw.InputError, match=r"key is variables\.r"):
        loaded("H 0 0 0; H 0 0 {r}", {"r": 2}, r=1)


def test_couplings_take_variables():
    model = {"model": "hubbard", "sites": 2, "interaction": "{U}", "hopping": "-{U/8}"}
    section = cqpe_hw.load_campaign(
        {"hamiltonian": model}, overrides={"variables.U": 4}
    ).hamiltonian
    assert (section.interaction, section.hopping) == (4, -0.5)


def test_a_loaded_campaign_can_still_be_varied_and_written():
    campaign = pickle.loads(pickle.dumps(loaded("H 0 0 0; H 0 0 {r}", r=1)))
    for source in (campaign, tomllib.loads(campaign_text(campaign))):
        moved = cqpe_hw.load_campaign(source, overrides={"variables.r": 2})
        assert identity(moved) == identity(loaded("H 0 0 0; H 0 0 2.0"))
    other = campaign.model_copy(update={"hamiltonian": loaded("He 0 0 0").hamiltonian})
    assert cqpe_hw.load_campaign(other).hamiltonian.atoms == "He 0 0 0"


def test_a_range_is_first_last_and_count():
    assert parse_values("variables.r=0.5:2.5:9")[1] == np.linspace(0.5, 2.5, 9).tolist()
    assert parse_values("variables.h=.3:-.3:7, 1")[1] == [0.3, 0.2, 0.1, 0, -0.1, -0.2, -0.3, 1]
    assert repr(parse_values("hamiltonian.sites=30:10:3")[1]) == "[30, 20, 10]"
    assert parse_values("name=1:2:3")[1] == ["1:2:3"]
    coarse, fine = (set(parse_values(f"variables.r=0.1:1.1:{n}")[1]) for n in (4, 31))
    assert coarse < fine


@pytest.mark.parametrize("text", ["0.5:2.5:0.25", "1:2", "1:2:1", "1:1:5", "0:1e999:3", "1:2:-3"])
def test_a_bad_range_is_refused(text):
    with pytest.raises(cqpe_hw.InputError, match=r"variables\.r: a range"):
        parse_values(f"variables.r={text}")


@pytest.mark.parametrize(
    ("atoms", "units"),
    [
        ("O; H 1 {r}; H 1 {r} 2 {a}", ["Å", "degrees"]),
        ("H 0 0 -{r / 2}\nH 0 0 {r/2}", ["Å", ""]),
        ("O 0 0 0; H 0 {r*sind(a/2)} {r*cosd(a/2)}", ["Å", "degrees"]),
        ("H 0 0 0; H 0 0 {0.74*r}; H 0 0 {1/a}", ["", ""]),
    ],
)
def test_a_variable_has_a_unit_only_where_that_is_plain(atoms, units):
    assert [unit_of(name, atoms, "Å") for name in "ra"] == units
