"""Electrons in orbitals: from a molecule or its integrals to a Pauli sum."""
