"""Any file that holds a Hamiltonian. Its content decides how it is read."""

from cqpe_hw.formats.operators.errors import SeveralEntries
from cqpe_hw.formats.operators.fermions import FermionFile
from cqpe_hw.formats.operators.reading import file_digest, operator_kind, read_operator

__all__ = ["FermionFile", "SeveralEntries", "file_digest", "operator_kind", "read_operator"]
