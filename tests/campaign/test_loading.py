import contextlib
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cqpe_hw import Campaign, InputError, load_campaign
from cqpe_hw.campaign.loading import identity, parse_assignment, parse_values
from cqpe_hw.campaign.section import subsections
from cqpe_hw.campaign.writing import campaign_text
from tests import cases

MINIMAL = '[hamiltonian]\natoms = "H 0 0 0; H 0 0 0.7"\n'


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("[plan]\nprecison = 1e-3", "plan.precison: unknown key; did you mean 'precision'"),
        ("[plann]\nprecision = 1e-3", "did you mean 'plan'"),
        ("precision = 1e-3", "belongs in [plan]"),
        ("[plan]\nseed = 3", "belongs at the top"),
        ("[plan]\nprecision = -1", "plan.precision: should be greater"),
        ("[plan]\nprecision = nan", "plan.precision"),
        ("[plan]\nshots = true", "plan.shots"),
        ("[plan]\nshots = 10000000000", "plan.shots: should be less"),
        ("[plan]\nprecision = 0,001", "line 4"),
        ("[plan]\nstrategy = \u201cfixed\u201d", "straight quotes"),
        ("[plan]\nshots\u00a0= 3", "no-break space"),
        ("```toml\n[plan]", "backticks"),
        ("[plan]\nsamples = 9\nsignal_length = 4", "cannot be drawn"),
        ("[plan]\ntime_step = 1\n[circuit]\ntrotter_step = 0.3", "whole number of steps"),
        ("[circuit]\norder = 3", "circuit.order: should be 1, 2 or 4"),
        ("[provider.options]\napi_key = 'hunter2'", "looks like a credential"),
    ],
)
def test_a_mistake_names_the_file_and_the_key(tmp_path, text, expected):
    path = tmp_path / "mine.toml"
    path.write_text(MINIMAL + text, encoding="utf-8")
    with pytest.raises(InputError) as caught:
        load_campaign(path)
    assert str(caught.value).startswith(f"{path}: ")
    assert expected in str(caught.value)
    assert "hunter2" not in str(caught.value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_file_as_windows_saves_it_is_the_same_campaign(tmp_path, encoding):
    text = "# 0,735 \u00c5ngstr\u00f6m\n" + cases.H2.read_text()
    (tmp_path / "h2.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert load_campaign(tmp_path / "h2.toml") == load_campaign(cases.H2)


def test_paths_are_relative_to_the_file_and_files_count_by_their_text(tmp_path):
    keys = []
    for name, terms in (("a", "1.0 Z"), ("b", "1.0 Z"), ("c", "2.0 Z")):
        (tmp_path / name).mkdir()
        (tmp_path / name / "h.txt").write_text(terms)
        (tmp_path / name / "c.toml").write_text('[hamiltonian]\npauli = "h.txt"')
        keys.append(identity(load_campaign(tmp_path / name / "c.toml")))
    assert keys[0] == keys[1] != keys[2]


def test_assignments_are_toml_or_bare_text():
    assert parse_assignment("plan.precision=1e-4") == ("plan.precision", 1e-4)
    assert parse_assignment("plan.time_step=.5") == ("plan.time_step", 0.5)
    assert parse_assignment("hamiltonian.basis=6-31g") == ("hamiltonian.basis", "6-31g")
    assert parse_assignment("name=2026") == ("name", "2026")
    assert parse_values('state.roots=[0, 1],[0], "a,b"') == ("state.roots", [[0, 1], [0], "a,b"])


def test_another_provider_does_not_inherit_the_files_device():
    given = {"provider": {"name": "ibm", "device": "fake_fez", "options": {"mode": "batch"}}}
    provider = load_campaign(given, overrides={"provider.name": "local"}).provider
    assert (provider.device, provider.options) == (None, {})


@pytest.mark.parametrize("path", sorted((cases.ROOT / "campaigns").glob("*.toml")), ids=str)
def test_a_written_campaign_reads_back(path):
    campaign = load_campaign(path, overrides={"name": 'a "b"\n\\'})
    assert load_campaign(tomllib.loads(campaign_text(campaign))) == campaign


KEYS = ["name", "seed", *subsections(Campaign)] + [
    f"{name}.{key}" for name, kind in subsections(Campaign).items() for key in kind.model_fields
]
scalars = st.booleans() | st.integers() | st.floats() | st.text(max_size=8) | st.dates()
values = st.recursive(
    scalars,
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text("01a", max_size=2), inner, max_size=2)
    ),
)


@settings(max_examples=400)
@given(st.dictionaries(st.sampled_from(KEYS), values, min_size=1, max_size=3))
def test_any_value_gives_a_campaign_or_an_input_error(overrides):
    with contextlib.suppress(InputError):
        campaign = load_campaign(cases.H2, overrides=overrides)
        assert load_campaign(campaign) == campaign
