"""The mean field is solved once, and again only if what is on disk cannot be used."""

import pytest

import cqpe_hw
from cqpe_hw.problems.chemistry import disk_cache, hartree_fock

LIH = {"atoms": "Li 0 0 0; H 0 0 1.6", "active_electrons": 2, "active_orbitals": 2}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv(disk_cache.VARIABLE, str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def solves(folder, monkeypatch):
    calls, solve = [], hartree_fock.hartree_fock
    monkeypatch.setattr(
        hartree_fock, "hartree_fock", lambda *given: calls.append(1) or solve(*given)
    )
    return calls


def described(**keys):
    return cqpe_hw.inspect({"hamiltonian": LIH | keys}).to_json()


def test_a_second_command_computes_no_repulsion(solves, monkeypatch):
    keys = {"orbitals": "casscf"}
    first = described(**keys)
    monkeypatch.setattr(hartree_fock, "_field", None)
    assert (described(**keys), len(solves)) == (first, 1)


def test_another_space_reuses_the_mean_field_to_the_bit(solves, monkeypatch):
    described()
    reused = described(active_orbitals=4)
    assert len(solves) == 1
    monkeypatch.setenv(disk_cache.VARIABLE, "off")
    assert (described(active_orbitals=4), len(solves)) == (reused, 2)


@pytest.mark.parametrize(
    "change",
    [
        {"atoms": "Li 0 0 0; H 0 0 1.6000001"},
        {"basis": "sto-6g"},
        {"spin": 2},
        {"charge": 1, "active_electrons": 1},
        {"unit": "bohr"},
    ],
)
def test_another_molecule_has_its_own(solves, change):
    assert described()["hf_energy"] != described(**change)["hf_energy"]
    assert len(solves) == 2


@pytest.mark.parametrize("damage", ["empty", "cut", "flipped", "exchanged", "stale"])
def test_a_bad_entry_is_made_again(folder, solves, monkeypatch, damage):
    first = described()
    entries = {path: path.read_bytes() for path in folder.iterdir()}
    for (path, data), other in zip(entries.items(), reversed(entries.values()), strict=True):
        flipped = data[:900] + bytes([data[900] ^ 1]) + data[901:]
        spoilt = {"empty": b"", "cut": data[:-9], "flipped": flipped, "exchanged": other}
        path.write_bytes(spoilt.get(damage, data))
    if damage == "stale":
        monkeypatch.setattr(disk_cache.pyscf, "__version__", "99")
        monkeypatch.setattr(disk_cache, "_code_digest", disk_cache._code_digest.__wrapped__)
    assert [described(), described(), len(solves)] == [first, first, 2]


def test_a_folder_that_cannot_be_written_only_costs_time(folder, solves):
    folder.write_text("a file")
    assert described() == described()
    assert len(solves) == 2


def test_old_entries_go_and_other_files_stay(folder, monkeypatch):
    folder.mkdir()
    (folder / "mine.entry").write_text("kept")
    monkeypatch.setattr(disk_cache, "MAX_ENTRIES", 3)
    for number in range(5):
        assert disk_cache.remembered([number], lambda number=number: number) == number
    assert len(list(folder.iterdir())) == 4
    assert (folder / "mine.entry").read_text() == "kept"
