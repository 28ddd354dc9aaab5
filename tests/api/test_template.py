import pytest

import cqpe_hw
from cqpe_hw.cli import main


@pytest.mark.parametrize("source", [[], ["h2.xyz"]])
def test_every_key_that_is_commented_out_can_be_switched_on(tmp_path, monkeypatch, source):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "h2.xyz").write_text("2\n\nH 0 0 0\nH 0 0 0.74\n")
    assert main(["init", *source]) == 0
    text = (file := tmp_path / "campaign.toml").read_text()
    for key in ("charge", "multiplicity", "unit", "spins", "strategy", "order"):
        text = text.replace(f"# {key} =", f"{key} =")
    file.write_text(text)
    assert cqpe_hw.load_campaign(file).hamiltonian.unit == "angstrom"
