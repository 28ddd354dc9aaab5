"""Formats that are known and not read: the name of each, and a way to convert it."""

from __future__ import annotations

import re

HDF5_MARK = b"\x89HDF\r\n\x1a\n"
TO_FCIDUMP = (
    "pyscf.tools.fcidump.from_integrals('FCIDUMP', h1, eri, orbitals, electrons, core_energy), "
    "with eri in chemists' order"
)
_TO_XYZ = "write its geometry as XYZ, with `obabel FILE -O molecule.xyz`"
_BINARY = (
    (re.escape(HDF5_MARK), "HDF5; a Hamiltonian in it is read by hamiltonian.operator"),
    (
        rb"\x93NUMPY",
        "NumPy arrays (.npy or .npz), whose names and index order follow no standard; load "
        f"integrals with numpy.load and write them with {TO_FCIDUMP}. For a matrix, save the "
        "text of SparsePauliOp.from_operator(matrix).to_list()",
    ),
    (
        rb"\x80[\x02-\x05]",
        "a Python pickle, which is never opened since it can run code; if you trust it, load it "
        "yourself, and save str(operator) as text or pass the object to cqpe_hw.problem_from",
    ),
    (
        rb"[)\xa9]\x02.{2,5}(Fermion|Qubit|Boson|Quad)Operator",
        "OpenFermion's binary operator file; load it with load_operator, and write it again with "
        "save_operator(operator, name, plain_text=True)",
    ),
    (rb"QISKIT[\x00-\x1f]", "Qiskit's QPY; write a state's circuit with qiskit.qasm3.dump"),
    (rb"MATLAB \d", f"a MATLAB file; load it with scipy.io.loadmat, and write {TO_FCIDUMP}"),
    (rb".{257}ustar", "a tar archive; unpack it with `tar xf`, and give one of its files"),
    (rb"\x28\xb5\x2f\xfd", "packed by Zstandard; unpack it with `unzstd`"),
    (rb"7z\xbc\xaf", "a 7-Zip archive; unpack it with `7z x`"),
)
_TEXT = (
    (
        r"^[ \t]*[\"']?(problem_description|integral_sets)[\"']?[ \t]*:|^.?\$schema.*broombridge",
        "Broombridge YAML; load it with yaml.safe_load, fill h1 and eri from its sparse lists, "
        f"which count from 1 and give one of each set of equal integrals, and write {TO_FCIDUMP}",
    ),
    (
        r"\A\s*\[Molden Format\]",
        "a Molden file, which has orbitals and no integrals; make those with "
        "pyscf.tools.fcidump.from_mo after pyscf.tools.molden.load",
    ),
    (r"^Number of atoms {20,}I +\d", f"a Gaussian formatted checkpoint; {_TO_XYZ}"),
    (r"^@<TRIPOS>MOLECULE", f"a Tripos MOL2 file; {_TO_XYZ}"),
    (r"^[ \t]*_atom_site[_.]", f"a CIF file; if it holds one molecule, {_TO_XYZ}"),
    (
        r"\A\s*(Boson|Quad)Operator:",
        "OpenFermion's operator of bosons; truncate its modes and encode them in qubits, as "
        "mat2qubit does, and give the Pauli sum",
    ),
)


def binary_format(head: bytes) -> str | None:
    """What a file with this start is, and what to do about it."""
    return next((words for mark, words in _BINARY if re.match(mark, head, re.DOTALL)), None)


def text_format(head: str) -> str | None:
    """The same for text."""
    return next((words for mark, words in _TEXT if re.search(mark, head, re.M | re.I)), None)
