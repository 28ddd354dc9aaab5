"""FCIDUMP files, as Molpro, PySCF, Q-Chem, Psi4, block2, Dice and qiskit-nature write them."""

from __future__ import annotations

import os
import re
from array import array
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.bounds import MAX_FCIDUMP_BYTES, MAX_OUTLINED_ORBITALS
from cqpe_hw.errors import InputError
from cqpe_hw.formats.namelist import Namelist, read_namelist
from cqpe_hw.formats.numbers import parse_number, quote
from cqpe_hw.formats.text import read_text

MAX_ORBITALS = MAX_OUTLINED_ORBITALS
MAX_INTEGRAL = 1e12

# Two records of one integral may differ by rounding, but by no more.
_AGREEMENT = 1e-6
_UNSUPPORTED = {
    "TREL": "relativistic integrals",
    "COMPLEX": "complex integrals",
    "SYMLZ": "complex orbitals of definite Lz",
    "ITC": "transcorrelated integrals",
    "ST": "transcorrelated integrals",
}

_Blocks = tuple[NDArray[np.float64], ...]


@dataclass(frozen=True, eq=False)
class Fcidump:
    """Real integrals in chemists' notation, with orbitals in the file's order.

    Attributes:
        electrons: NELEC.
        spin: MS2, if the header has it. It is not checked against `electrons`.
        constant: The core energy.
        one: h[p, q]: one block for both spins, or alpha and beta blocks.
        two: (pq|rs) by `pair_index`: one block, or alpha-alpha, alpha-beta and beta-beta blocks.
        warnings: What the user should know about how the file was read.
    """

    electrons: int
    spin: int | None
    constant: float
    one: tuple[NDArray[np.float64], ...]
    two: tuple[NDArray[np.float64], ...]
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class _Records:
    """The lines under the header: a value and four indices each, counted from 1."""

    name: str
    lines: NDArray[np.int64]
    values: NDArray[np.float64]
    indices: NDArray[np.int64]

    @property
    def rank(self) -> NDArray[np.int64]:
        """4 for two electrons, 2 for one, 1 for an orbital energy and 0 for a constant."""
        return np.count_nonzero(self.indices, axis=1)

    def refuse(self, wrong: NDArray[np.bool_] | np.bool_, cause: str) -> None:
        if wrong.any():
            raise InputError(f"{self.name}, line {self.lines[np.argmax(wrong)]}: {cause}")


def pair_index(p: NDArray[np.int64], q: NDArray[np.int64]) -> NDArray[np.int64]:
    """The position of an unordered pair of orbitals in a packed lower triangle."""
    high = np.maximum(p, q)
    return high * (high + 1) // 2 + np.minimum(p, q)


def read_fcidump(path: str | os.PathLike[str]) -> Fcidump:
    """Read restricted or unrestricted integrals.

    Raises:
        InputError: The file is malformed, visibly cut short, too large, or not of real orbitals.
    """
    text = read_text(path, limit=MAX_FCIDUMP_BYTES)
    header = read_namelist(text, str(path))
    size, electrons = _check_header(header)
    records = _read_records(text, header)
    orbitals, spins, spatial, constants = _layout(records, header, size)
    if electrons > 2 * orbitals:
        raise InputError(f"{path}: NELEC = {electrons} electrons do not fit in {orbitals} orbitals")
    one, two = _blocks(records, orbitals, spins, spatial)
    constant, warnings = _core_energy(records, constants)
    warnings += _check_complete(records, one, two)
    return Fcidump(electrons, header.integer("MS2"), constant, one, two, tuple(warnings))


def read_size(path: str | os.PathLike[str]) -> int | None:
    """The orbitals, if the first lines settle them. `read_fcidump` reports any fault."""
    if not os.path.isfile(path):
        return None
    try:
        with open(path, "rb") as file:
            header = read_namelist(file.read(20_000).decode("latin-1"), str(path))
        return None if header.is_set("UHF") else header.integer("NORB")
    except (OSError, ValueError):
        return None


def _check_header(header: Namelist) -> tuple[int, int]:
    size, electrons = header.integer("NORB"), header.integer("NELEC")
    if size is None or electrons is None or min(size, electrons) < 1:
        raise InputError(f"{header.name}: the header needs a positive NORB and NELEC")
    if size > MAX_ORBITALS:
        raise InputError(
            f"{header.name}: NORB = {size}, above the limit of {MAX_ORBITALS}; "
            "write the integrals of an active space"
        )
    for key, kind in _UNSUPPORTED.items():
        if header.is_set(key):
            raise InputError(
                f"{header.name}: {key} announces {kind}; write the file with real orbitals"
            )
    return size, electrons


def _read_records(text: str, header: Namelist) -> _Records:
    lines, values, indices = array("q"), array("d"), array("h")
    body = re.compile(".*\n?").finditer(text, header.end)
    for number, match in enumerate(body, text.count("\n", 0, header.end) + 1):
        line = match[0]
        try:
            try:  # nearly every line is of the plainest kind
                first, p, q, r, s = line.split()
                record = float(first), (int(p), int(q), int(r), int(s))
            except ValueError:
                if not (line := re.split("[!#]", line)[0].strip()).strip(',;"'):
                    continue
                record = _parse_record(line)
            indices.extend(record[1])
        except (ValueError, OverflowError) as error:
            cause = "an index is too large" if isinstance(error, OverflowError) else error
            raise InputError(f"{header.name}, line {number}: {cause}") from None
        values.append(record[0])
        lines.append(number)
    records = _Records(
        header.name, np.array(lines), np.array(values), np.reshape(indices, (-1, 4)).astype(int)
    )
    records.refuse(~(np.abs(records.values) <= MAX_INTEGRAL), "the value is huge or not finite")
    records.refuse((records.indices < 0).any(axis=1), "an index is negative")
    gaps = (np.diff((records.indices > 0).astype(np.int8)) > 0).any(axis=1)
    records.refuse(
        gaps | (records.rank == 3), "the indices are not i j k l, i j 0 0, i 0 0 0 or 0 0 0 0"
    )
    return records


def _parse_record(line: str) -> tuple[float, tuple[int, int, int, int]]:
    if match := re.fullmatch(r"\(([^,]*),([^,]*)\)(.*)", line):
        if parse_number(match[2]):
            raise ValueError("the integral is complex; write the file with real orbitals")
        line = f"{match[1]} {match[3]}"
    fields = [field.strip(",") for field in re.split(r'[\s;"]+', line) if field.strip(",")]
    if len(fields) < 5 and "." in line:
        fields = re.split(r"\s*,\s*|\s+", line.strip(", "))
    if len(fields) != 5 or not all(re.fullmatch("[0-9]{1,9}", field) for field in fields[1:]):
        raise ValueError(
            f"expected a value and four indices, not {quote(line)}; is the file cut short?"
        )
    p, q, r, s = map(int, fields[1:])
    return parse_number(fields[0], decimal_comma=True), (p, q, r, s)


def _layout(
    records: _Records, header: Namelist, size: int
) -> tuple[int, NDArray | None, NDArray, NDArray[np.bool_]]:
    """Tell the four layouts apart.

    Returns:
        The number of spatial orbitals; the spin of each index, or None if they are restricted;
        the spatial orbital of each index, from 0; and which records may be the core energy.
    """
    rank, indices = records.rank, records.indices - 1
    constants = rank == 0
    unrestricted = header.is_set("IUHF") or header.is_set("UHF")
    section = np.cumsum(constants) - constants
    filled = [len(np.unique(section[rank == kind])) for kind in (4, 2)]
    beyond = (indices >= size).any(axis=1)
    if header.is_set("IUHF") or filled == [3, 2]:
        # Molpro: aa, bb and ab, then a and b, each closed by a record of zeros.
        records.refuse(beyond, f"an index is above NORB = {size}")
        if constants.sum() < 5:
            raise InputError(
                f"{records.name}: an unrestricted file has five blocks, each closed by a line of "
                f"zeros, but only {constants.sum()} are closed; is the file cut short?"
            )
        misplaced = (rank == 4) & (section > 2) | (rank == 2) & ~np.isin(section, (3, 4))
        records.refuse(misplaced, "this integral lies in the wrong unrestricted block")
        spins = np.array([[0, 0, 0, 0], [1, 1, 1, 1], [0, 0, 1, 1], [0] * 4, [1] * 4, [0] * 4])
        return size, spins[np.minimum(section, 5)], indices, constants & (section >= 5)
    if beyond.any():
        # qiskit-nature: beta orbitals are numbered after the alpha ones.
        on_diagonal = indices[(rank == 2) & (indices[:, 0] == indices[:, 1]), 0]
        both = set(range(2 * size)) <= set(on_diagonal.tolist())
        records.refuse(
            (indices >= 2 * size).any(axis=1) if both else beyond,
            f"an index is above NORB = {size}; if the file is unrestricted, it is cut short",
        )
        return size, indices // size, indices % size, constants
    if unrestricted:
        # Q-Chem, Psi4 and NECI: NORB counts spin orbitals, and the odd ones are alpha.
        if size % 2:
            raise InputError(f"{records.name}: with UHF, NORB counts spin orbitals; {size} is odd")
        return size // 2, indices % 2, indices // 2, constants
    return size, None, indices, constants


def _blocks(
    records: _Records, orbitals: int, spins: NDArray | None, spatial: NDArray
) -> tuple[_Blocks, _Blocks]:
    rank, (p, q, r, s) = records.rank, spatial.T
    left = right = np.zeros_like(rank)
    if spins is not None:
        left, right = spins[:, 0], spins[:, 2]
        mixed = (rank >= 2) & (left != spins[:, 1]) | (rank == 4) & (right != spins[:, 3])
        records.refuse(
            mixed & (records.values != 0),
            "the integral turns alpha into beta; check NORB and UHF in the header",
        )
        rank = np.where(mixed, -1, rank)
    pq, rs = pair_index(p, q), pair_index(r, s)
    pq, rs = np.where(left > right, rs, pq), np.where(left > right, pq, rs)
    pairs = orbitals * (orbitals + 1) // 2
    kinds = 1 if spins is None else 2
    one = tuple(
        _fill(records, (rank == 2) & (left == spin), p, q, orbitals) for spin in range(kinds)
    )
    two = tuple(
        _fill(records, (rank == 4) & (left + right == both), pq, rs, pairs, symmetric=both != 1)
        for both in range(2 * kinds - 1)
    )
    return one, two


def _fill(
    records: _Records,
    chosen: NDArray[np.bool_],
    rows: NDArray,
    columns: NDArray,
    size: int,
    *,
    symmetric: bool = True,
) -> NDArray[np.float64]:
    """A matrix from the chosen records. Those that give the same element must agree."""
    rows, columns, values = rows[chosen], columns[chosen], records.values[chosen]
    if symmetric:
        rows, columns = np.maximum(rows, columns), np.minimum(rows, columns)
    first = np.unique(rows * size + columns, return_index=True)[1]
    matrix = np.zeros((size, size))
    matrix[rows[first], columns[first]] = values[first]
    if symmetric:
        matrix[columns[first], rows[first]] = values[first]
    clash = np.zeros_like(chosen)
    clash[chosen] = np.abs(matrix[rows, columns] - values) > _AGREEMENT
    records.refuse(
        clash,
        "differs from an earlier integral that symmetry makes equal to it; the file must hold "
        "real orbitals in chemists' notation, and mark unrestricted ones with IUHF or UHF",
    )
    return matrix


def _core_energy(records: _Records, constants: NDArray[np.bool_]) -> tuple[float, list[str]]:
    if not constants.any():
        return 0.0, [
            f"{records.name} has no core energy (a last line that ends in 0 0 0 0), so it may be "
            "cut short; the energies leave out nuclear repulsion"
        ]
    values = records.values[constants]
    energy = float(values[np.argmax(values != 0)])
    records.refuse(
        constants & (records.values != 0) & (records.values != energy),
        "a second, different core energy; keep one",
    )
    return energy, []


def _check_complete(records: _Records, one: _Blocks, two: _Blocks) -> list[str]:
    """Refuse what a cut leaves. A model may lack some integrals, but it has its core energy."""
    rank = records.rank
    if not (rank == 2).any():
        raise InputError(f"{records.name}: no one-electron integrals; is the file cut short?")
    closed = rank[-1] == 0 or (rank[-1] == 1 and (rank == 0).any())
    orbitals = np.arange(len(one[0]))
    same = pair_index(orbitals, orbitals)
    for diagonals in (
        np.array([h.diagonal() for h in one]),
        np.array([g[same, same] for g in two]),
    ):
        if not closed and diagonals.any() and not diagonals.all():
            raise InputError(
                f"{records.name}: orbital {np.argmin(diagonals.all(axis=0)) + 1} lacks integrals, "
                "and the file does not end with its core energy; is the file cut short?"
            )
    used = one[0].any(axis=0) | two[0][:, same].any(axis=0)
    if not used.all():
        raise InputError(
            f"{records.name}: orbital {np.argmin(used) + 1} has no integrals; check NORB"
        )
    if not (rank == 4).any():
        return [f"{records.name} has no two-electron integrals"]
    return []
