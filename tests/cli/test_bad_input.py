"""Input that is too large or too deep ends with exit status 2 and its place, or is read."""

import pytest

from cqpe_hw.cli import main
from cqpe_hw.formats import pauli, text

CAMPAIGN = '[hamiltonian]\npauli = "sum.txt"\n'
DEEP = "provider.options" + ".a" * 3000


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sum.txt").write_text("0.5 XZ\n0.25 ZZ\n")
    return tmp_path


@pytest.mark.parametrize(
    ("more", "setting", "place"),
    [
        ("", f"{DEEP}=1", "provider.options.a"),
        ("", "provider.options.a=" + "[" * 3000 + "]" * 3000, "provider.options.a"),
        ("", "provider.options.a=" + "{a=" * 50 + "1" + "}" * 50, "provider.options.a"),
        (f"[{DEEP}]", "seed=1", "c.toml, line 3"),
        (f"[{DEEP[:100]}]", "seed=1", "c.toml: provider.options"),
    ],
    ids=range(5),
)
def test_deep_nesting(folder, capsys, more, setting, place):
    (folder / "c.toml").write_text(CAMPAIGN + more)
    assert main(["inspect", "c.toml", "--set", setting]) == 2
    said = capsys.readouterr().err
    assert place in said and "nested beyond" in said


@pytest.mark.parametrize("angle", ["(" * 5000 + "1" + ")" * 5000, "-" * 5000 + "1"], ids=range(2))
def test_an_involved_angle(folder, capsys, angle):
    (folder / "s.qasm").write_text(f"OPENQASM 3;\nqubit[2] q;\nrx({angle}) q[0];")
    (folder / "c.toml").write_text(CAMPAIGN + '[state]\nqasm = "s.qasm"')
    assert main(["inspect", "c.toml"]) == 2
    assert "s.qasm, line 3: above the limit" in capsys.readouterr().err


def test_one_term_too_many_is_refused_before_any_is_read(folder, capsys, monkeypatch):
    monkeypatch.setattr(pauli, "MAX_TERMS", 3)
    (folder / "sum.txt").write_text("Sum 1\n" + "0.5 XZ\n" * 3)
    assert pauli.read_pauli("sum.txt").terms == {"XZ": 1.5}
    (folder / "sum.txt").write_text("0.5 XZ\n" * 4)
    assert main(["inspect", "sum.txt"]) == 2
    assert "more lines than the limit of 3" in capsys.readouterr().err


def test_an_fcidump_may_be_larger_than_other_files(folder, monkeypatch):
    monkeypatch.setattr(text, "MAX_FILE_BYTES", 2**17)
    records = "0.7 1 1 1 1\n" * 20_000 + "-1.2 1 1 0 0\n0.5 0 0 0 0\n"
    (folder / "dump").write_text("&FCI NORB=1,NELEC=2 /\n" + records)
    assert main(["init", "dump"]) == main(["inspect", "dump"]) == 0


@pytest.mark.parametrize(
    ("qubits", "more", "cause"), [(20, "", "state.method"), (70, "[plan]\nlowest = 1", "70 qubits")]
)
def test_a_long_sum_that_cannot_run_is_refused_unread(folder, capsys, qubits, more, cause):
    (folder / "sum.txt").write_text(f"0.5 {'X' * qubits}\n" * 50_000 + "never read")
    (folder / "c.toml").write_text(CAMPAIGN + more)
    assert main(["run", "c.toml"]) == 2
    assert cause in capsys.readouterr().err
