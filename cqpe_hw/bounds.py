"""Numbers that several stages must agree on."""

MAX_LEVELS = 32
# The largest problems that `estimate` and `inspect` take. A run takes far smaller ones.
MAX_COUNTED_ORBITALS = 200
MAX_COUNTED_QUBITS = 10_000
# The widest register whose circuits are compiled, and the most orbitals whose terms are listed.
MAX_COMPILED_QUBITS = 400
MAX_ACTIVE_ORBITALS = 31
MAX_FCIDUMP_BYTES = 2 * 2**30
# Twirled instances are made in groups of this many, whose first-order errors cancel.
TWIRL_GROUP = 4
