"""`hamiltonian.operator`, against PySCF's full CI and matrices that are built here."""

import bz2
import gzip
import io
import json
import lzma
import marshal
import pickle
import zipfile
from functools import reduce
from itertools import product

import h5py
import numpy as np
import pytest
from pyscf import ao2mo, fci, gto, scf
from pyscf.tools import fcidump

import cqpe_hw
from cqpe_hw.api.template import write_template
from cqpe_hw.campaign.loading import identity, load_campaign
from cqpe_hw.errors import InputError
from cqpe_hw.formats import packing
from cqpe_hw.formats.geometry import read_geometry
from cqpe_hw.formats.operators import read_operator
from cqpe_hw.formats.text import read_text

# Three orbitals and no symmetry, so that a wrong order of indices shows.
ATOMS = [("H", (0, 0, 0)), ("H", (0, 0.1, 0.9)), ("H", (0.8, 0, 1.5))]


class Molecule:
    def __init__(self):
        self.mole = gto.M(atom=ATOMS, charge=1, verbose=0)
        self.field = scf.RHF(self.mole).run()
        self.one, self.two = self.integrals(self.field.mo_coeff)
        self.core = self.mole.energy_nuc()

    def integrals(self, orbitals):
        two = ao2mo.restore(1, ao2mo.kernel(self.mole, orbitals), orbitals.shape[1])
        return orbitals.T @ self.field.get_hcore() @ orbitals, two

    def levels(self, electrons=(1, 1)):
        found = fci.direct_spin1.kernel(self.one, self.two, 3, electrons, nroots=2, ecore=self.core)
        return pytest.approx(list(found[0]), abs=1e-7)

    def ladders(self, mode=lambda orbital, spin: 2 * orbital + spin):
        terms = [(self.core, [])]
        for p, q, u in product(range(3), range(3), (0, 1)):
            terms.append((self.one[p, q], [(mode(p, u), 1), (mode(q, u), 0)]))
            for r, s, v in product(range(3), range(3), (0, 1)):
                modes = (mode(p, u), mode(r, v), mode(s, v), mode(q, u))
                terms.append((self.two[p, q, r, s] / 2, [*zip(modes, (1, 1, 0, 0), strict=True)]))
        return terms


@pytest.fixture(scope="module")
def h3():
    return Molecule()


def printed(terms):
    return " +\n".join(
        f"{value} [{' '.join(f'{mode}' + '^' * creates for mode, creates in ladders)}]"
        for value, ladders in terms
    )


def sector_levels(terms, modes, particles):
    lower = [
        reduce(np.kron, [np.diag([1, -1])] * j + [[[0, 1], [0, 0]]] + [np.eye(2)] * (modes - j - 1))
        for j in range(modes)
    ]
    matrix = sum(
        value * reduce(np.matmul, [lower[j].T if up else lower[j] for j, up in ladders])
        for value, ladders in terms
    )
    held = np.bitwise_count(np.arange(2**modes)) == particles
    return pytest.approx(np.linalg.eigvalsh(matrix[held][:, held])[:2].tolist(), abs=1e-8)


def described(path, state=None, **keys):
    goal = {"state": state} if state else {"plan": {"lowest": 1}}
    return cqpe_hw.inspect({"hamiltonian": {"operator": str(path), **keys}, **goal})


def levels(path, **keys):
    return list(described(path, **keys).exact_levels[:2])


def saved(path, entries, attributes=None):
    with h5py.File(path, "w") as file:
        for key, value in entries.items():
            file[key] = value
        for (group, key), value in (attributes or {}).items():
            file.require_group(group).attrs[key] = value
    return path


def zipped(data):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("folder/inner", data)
        archive.writestr("__MACOSX/._inner", "")
    return buffer.getvalue()


def as_trexio(path, h3, one, two, **more):
    indices = np.argwhere(two)
    entries = {
        "mo_1e_int/mo_1e_int_core_hamiltonian": one,
        "mo_2e_int/mo_2e_int_eri_indices": indices.ravel().astype(np.uint8),
        "mo_2e_int/mo_2e_int_eri_values": two[tuple(indices.T)],
    }
    attributes = {("mo", "mo_num"): len(one), ("nucleus", "nucleus_repulsion"): h3.core}
    attributes |= {("electron", f"electron_{spin}_num"): 1 for spin in ("up", "dn")}
    return saved(path, entries | more, attributes)


def mapped(h3, mapper):
    """OpenFermion's print of the molecule in one of qiskit-nature's mappings."""
    from qiskit_nature.second_q import mappers

    terms = getattr(mappers, mapper)().map(nature_operator(h3)).to_sparse_list()
    return " +\n".join(
        f"{value} [{' '.join(f'{a}{q}' for a, q in zip(letters, qubits, strict=True))}]"
        for letters, qubits, value in terms
    )


def nature_operator(h3):
    from qiskit_nature.second_q.hamiltonians import ElectronicEnergy

    operator = ElectronicEnergy.from_raw_integrals(h3.one, h3.two).second_q_op()
    return operator + h3.core * operator.one()


PACKERS = [gzip.compress, bz2.compress, lzma.compress, zipped]


@pytest.mark.parametrize("pack", PACKERS)
def test_a_packed_fcidump_is_the_same_campaign(tmp_path, h3, pack):
    fcidump.from_scf(h3.field, plain := str(tmp_path / "plain"))
    (packed := tmp_path / "packed").write_bytes(pack((tmp_path / "plain").read_bytes()))
    assert levels(packed) == h3.levels()
    for key in ("fcidump", "operator"):
        one, other = (load_campaign({"hamiltonian": {key: str(p)}}) for p in (plain, packed))
        assert identity(one) == identity(other)
    packed.write_bytes(packed.read_bytes()[:-30])
    with pytest.raises(InputError, match="damaged or cut short"):
        levels(packed)


@pytest.mark.parametrize("pack", PACKERS)
def test_the_limit_is_on_the_unpacked_size(write, pack, monkeypatch):
    path = write(pack(b"0.5 X\n" * 20_000))
    assert len(read_text(path)) == 120_000
    with pytest.raises(InputError, match="once unpacked"):
        read_text(path, limit=100_000)
    monkeypatch.setattr(packing, "_ANY_RATIO_BYTES", 1000)
    with pytest.raises(InputError, match="once unpacked"):
        read_text(path)


def test_fermion_operators_give_the_levels_of_each_number(write, h3):
    path = write("FermionOperator:\n" + printed(h3.ladders()))
    assert levels(path, electrons=2) == h3.levels()
    assert levels(path, electrons=3) == h3.levels((2, 1))
    assert described(path, electrons=2).hf_energy == pytest.approx(h3.field.e_tot)
    assert levels(path)[0] == pytest.approx(h3.levels((2, 1)).expected[0])
    nature = described(write(str(nature_operator(h3))), electrons=2)
    assert (list(nature.exact_levels[:2]), nature.orbitals) == (h3.levels(), 3)


@pytest.mark.parametrize("mapping", ["jordan_wigner", "parity", "bravyi_kitaev"])
def test_any_fermion_operator_is_mapped(write, mapping):
    random = np.random.default_rng(3)
    terms = []
    for pattern in [(1, 0), (0, 1), (1, 0, 1, 0), (1, 1, 1, 0, 0, 0)] * 8:
        value = complex(*random.normal(size=2))
        ladders = [(int(random.integers(6)), creates) for creates in pattern]
        terms += [(value, ladders), (value.conjugate(), [(j, 1 - c) for j, c in ladders[::-1]])]
    path, right = write(printed(terms)), sector_levels(terms, 6, 3)
    assert levels(path, electrons=3, mapping=mapping) == right
    exact = described(path, {"method": "fci"}, electrons=3, mapping=mapping)
    assert exact.state_energy == pytest.approx(right.expected[0], abs=0.2)
    assert list(exact.exact_levels[:2]) == right


@pytest.mark.parametrize("field", [0.0, 0.3])
def test_a_hubbard_operator_keeps_its_units_and_any_field(write, field):
    terms = [(4.0, [(j, 1), (j, 0), (j + 1, 1), (j + 1, 0)]) for j in (0, 2, 4)]
    terms += [(-1.0, [(p, 1), (q, 0)]) for j in range(4) for p, q in ((j, j + 2), (j + 2, j))]
    terms += [(field, [(0, 0), (0, 1)])]
    found = described(write(printed(terms)), electrons=2)
    assert (list(found.exact_levels[:2]), found.unit) == (sector_levels(terms, 6, 2), "")
    start = cqpe_hw.inspect(
        {"hamiltonian": {"operator": str(write(printed(terms))), "electrons": 2}}
    )
    assert start.state_energy == pytest.approx(0)  # no site is doubly occupied


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("1 [0^ 1]", {}, "not Hermitian"),
        ("1 [0^ 1] +\n1 [1^ 0] +\n", {}, "line 2: .* cut short"),
        ("1 [0^ 0] +\n1 [1^ x]", {}, "line 2: expected one term"),
        ("1 [0^ 0] +\nnan [1^ 1]", {}, "line 2: .* finite"),
        ("1 [0^ 0] +\n1 [99999^ 1]", {}, "line 2: mode 99999"),
        ("1 [0^ 1^] +\n1 [1 0]", {"electrons": 1}, "does not conserve"),
        ("1 [0^ 0] +\n2 [1^ 1]", {"electrons": 3}, "not 3"),
        ("1 [0^ 0]", {"basis": "6-31g"}, "basis does not apply"),
        ("1 [0^ 0]", {"dataset": "a"}, "not an HDF5 file"),
        ("1 [X0] +\n1 [Z1]", {"electrons": 1}, "tapered"),
        ("1 [Z0]", {"mapping": "parity"}, "give those"),
        ("Dear reader,", {}, "not a Hamiltonian that is known"),
    ],
)
def test_refusals_name_the_cause(write, text, keys, message):
    with pytest.raises(InputError, match=message):
        levels(write(text), **keys)


def test_hamlib_entries_are_chosen_and_name_their_mapping(tmp_path, h3):
    mappers = {"JW": "JordanWigner", "BK": "BravyiKitaev", "parity": "Parity"}
    entries = {f"ham_{key}-6": mapped(h3, f"{one}Mapper") for key, one in mappers.items()}
    entries["group/ham_molec-6"] = printed(h3.ladders())
    path = saved(tmp_path / "H3.hdf5", entries)
    (packed := tmp_path / "H3.zip").write_bytes(zipped(path.read_bytes()))
    for key in entries:
        assert levels(packed, dataset=key, electrons=2) == h3.levels()
    plain = described(path, {"determinants": {"001001": 1}}, dataset="ham_BK-6", electrons=2)
    assert plain.state_energy == pytest.approx(h3.field.e_tot)
    with pytest.raises(InputError, match=r'set hamiltonian.mapping = "parity"'):
        levels(path, dataset="ham_parity-6", electrons=2, mapping="jordan_wigner")
    for keys in ({}, {"dataset": "ham_JW6"}):
        with pytest.raises(InputError, match=r"hamiltonian.dataset.*'ham_JW-6'"):
            levels(path, **keys)
    write_template(tmp_path / "new.toml", source=path)
    assert load_campaign(tmp_path / "new.toml").hamiltonian.dataset in entries


def test_a_run_measures_the_levels_of_its_number_of_particles(tmp_path, write):
    # One particle has -1.5 and 0.5, and the vacuum at -2 lies below both.
    path = write("0.5 [X0 X1] +\n0.5 [Y0 Y1] +\n-0.75 [Z0] +\n-0.75 [Z1] +\n-0.5 []")
    campaign = {"hamiltonian": {"pauli": str(path), "electrons": 1}}
    result = cqpe_hw.run(campaign | {"plan": {"lowest": 2, "precision": 0.01}}, out=tmp_path / "r")
    assert [level.energy for level in result.levels] == pytest.approx([-1.5, 0.5], abs=0.02)


def test_molecular_data_and_trexio_have_their_own_orders(tmp_path, h3):
    facts = {"n_electrons": 2, "multiplicity": 1, "nuclear_repulsion": h3.core}
    facts |= {"one_body_integrals": h3.one, "two_body_integrals": h3.two.transpose(0, 2, 3, 1)}
    path = tmp_path / "file.h5"
    assert levels(saved(path, facts)) == h3.levels()
    assert levels(path, electrons=3) == h3.levels((2, 1))
    assert levels(as_trexio(path, h3, h3.one, h3.two.swapaxes(1, 2))) == h3.levels()
    with pytest.raises(InputError, match="OpenFermion's order"):
        levels(saved(path, facts | {"two_body_integrals": h3.two}))
    with pytest.raises(InputError, match="has no integrals"):
        levels(saved(path, facts | {"two_body_integrals": False}))
    with pytest.raises(InputError, match="physicists' order"):
        levels(as_trexio(path, h3, h3.one, h3.two))


def test_trexio_orbitals_may_differ_by_spin(tmp_path, h3):
    turn = np.linalg.qr(np.eye(3) + 0.1 * np.random.default_rng(0).normal(size=(3, 3)))[0]
    orbitals = np.stack([h3.field.mo_coeff, h3.field.mo_coeff @ turn], axis=2).reshape(3, 6)
    one, two = h3.integrals(orbitals)
    path = as_trexio(tmp_path / "u.h5", h3, one, two.swapaxes(1, 2), **{"mo/mo_spin": [0, 1] * 3})
    assert levels(path) == h3.levels()


def test_hdf5_is_bounded_and_stays_within_its_file(tmp_path):
    facts = {"multiplicity": 1, "one_body_integrals": np.eye(150)}
    path = saved(tmp_path / "file.h5", facts)
    with h5py.File(path, "a") as file:
        file.create_dataset("two_body_integrals", (150,) * 4, "f8", compression="gzip")
    with pytest.raises(InputError, match="limit of 1024 MiB once unpacked"):
        levels(path)
    other = saved(tmp_path / "other.h5", {"terms": "1 [Z0]"})
    with pytest.raises(InputError, match="is a link"):
        levels(saved(path, {"terms": h5py.ExternalLink(other, "terms")}), dataset="terms")
    with pytest.raises(InputError, match=r"hamiltonian.operator"):
        cqpe_hw.inspect({"hamiltonian": {"pauli": str(other)}})
    other.write_bytes(other.read_bytes()[:-900])
    with pytest.raises(InputError, match="damaged HDF5"):
        levels(other)


def test_qcschema_is_a_geometry_in_bohr(write, h3):
    molecule = {"symbols": ["H"] * 3, "geometry": h3.mole.atom_coords().ravel().tolist()}
    molecule |= {"molecular_charge": 1.0, "molecular_multiplicity": 1}
    job = {"schema_name": "qcschema_input", "extras": "x" * 30_000, "molecule": molecule}
    assert levels(write(f"```json\n{json.dumps(job)}\n```"), electrons=2) == h3.levels()
    ghostly = read_geometry(write(json.dumps(molecule | {"real": [True, False, True]})))
    assert [atom.ghost for atom in ghostly.atoms] == [False, True, False]
    for change, message in [
        ({"molecular_charge": 0.5}, "not a whole number"),
        ({"geometry": [0.0] * 8}, "8 numbers"),
        ({"real": [True]}, "real must be"),
    ]:
        with pytest.raises(InputError, match=message):
            read_geometry(write(json.dumps(molecule | change)))


def test_symmer_has_qubit_0_leftmost_and_states_its_particles(write):
    data = {"qubit_encoding": "jordan_wigner", "n_particles": 1.0}
    path = write(json.dumps({"hamiltonian": {"ZI": [1, 0], "IZ": [0.25, 0.0]}, "data": data}))
    assert read_operator(str(path)).terms == {"IZ": 1, "ZI": 0.25}
    assert levels(path) == pytest.approx([-0.75, 0.75])


def test_other_formats_are_named_with_a_way_out(write, tmp_path, h3):
    np.savez(arrays := io.BytesIO(), h1=h3.one, eri=h3.two)
    scf.chkfile.dump_scf(h3.mole, checkpoint := str(tmp_path / "chk"), 0.0, 0, 0, 0)
    for content, message in [
        (arrays.getvalue(), "NumPy.*from_integrals"),
        (pickle.dumps({"a": 1}), "pickle, which is never opened"),
        (marshal.dumps(("FermionOperator", {(): 1j})), "plain_text=True"),
        ("format: {version: '0.2'}\nproblem_description:\n- n_orbitals: 2", "Broombridge.*write"),
        ("BosonOperator:\n1 [0^ 0]", "bosons"),
        ("[Molden Format]\n[Atoms] AU\nH 1 1 0 0 0", "Molden.*from_mo"),
    ]:
        with pytest.raises(InputError, match=message):
            cqpe_hw.inspect(write(content))
    with pytest.raises(InputError, match="a fermion operator; give it as"):
        cqpe_hw.inspect({"hamiltonian": {"pauli": str(write("1 [0^ 0]"))}})
    with pytest.raises(InputError, match=r"PySCF checkpoint.*from_chkfile"):
        cqpe_hw.inspect(checkpoint)


def test_files_that_openfermion_wrote(tmp_path, h3):
    openfermion = pytest.importorskip("openfermion")
    data = openfermion.MolecularData(ATOMS, "sto-3g", 1, 1, filename=str(tmp_path / "data"))
    data.n_orbitals, data.nuclear_repulsion, data.one_body_integrals = 3, h3.core, h3.one
    data.two_body_integrals = h3.two.transpose(0, 2, 3, 1)
    data.save()
    assert levels(tmp_path / "data.hdf5") == h3.levels()
    ladders = openfermion.get_fermion_operator(data.get_molecular_hamiltonian())
    operators = {
        "ham_molec-6": ladders,
        "ordered": openfermion.normal_ordered(ladders),
        "ham_JW-6": openfermion.jordan_wigner(ladders),
        "ham_BK-6": openfermion.bravyi_kitaev(ladders),
        "ham_parity-6": openfermion.binary_code_transform(ladders, openfermion.parity_code(6)),
    }
    path = saved(tmp_path / "hamlib.hdf5", {key: str(one) for key, one in operators.items()})
    for key in operators:
        assert levels(path, dataset=key, electrons=2) == h3.levels()
    for key in ("ordered", "ham_JW-6"):
        openfermion.save_operator(operators[key], key, str(tmp_path), plain_text=True)
        assert levels(tmp_path / f"{key}.data", electrons=2) == h3.levels()
    assert described(tmp_path / "ordered.data", electrons=2).orbitals == 3
    openfermion.save_operator(ladders, "binary", str(tmp_path))
    with pytest.raises(InputError, match="plain_text=True"):
        levels(tmp_path / "binary.data")


def test_files_that_trexio_wrote(tmp_path, h3):
    trexio = pytest.importorskip("trexio")
    unique = [(p, r, q, s) for p, q, r, s in np.ndindex(3, 3, 3, 3) if q <= p and s <= r <= p]
    for name, back_end in (("file.h5", trexio.TREXIO_HDF5), ("folder", trexio.TREXIO_TEXT)):
        with trexio.File(str(tmp_path / name), "w", back_end) as file:
            trexio.write_mo_num(file, 3)
            trexio.write_electron_up_num(file, 2)
            trexio.write_electron_dn_num(file, 1)
            trexio.write_nucleus_repulsion(file, h3.core)
            trexio.write_mo_1e_int_core_hamiltonian(file, h3.one)
            values = [h3.two[p, q, r, s] for p, r, q, s in unique]
            trexio.write_mo_2e_int_eri(file, 0, len(unique), np.ravel(unique), values)
    assert levels(tmp_path / "file.h5") == h3.levels((2, 1))
    with pytest.raises(InputError, match="text back end"):
        levels(tmp_path / "folder")


def test_a_file_that_qcelemental_wrote(write, h3):
    qcelemental = pytest.importorskip("qcelemental")
    rows = "\n".join(f"{symbol} {x} {y} {z}" for symbol, (x, y, z) in ATOMS)
    molecule = qcelemental.models.Molecule.from_data(f"1 1\n{rows}")
    assert levels(write(molecule.serialize("json"))) == h3.levels()
