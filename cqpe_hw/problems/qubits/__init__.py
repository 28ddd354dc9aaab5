"""Pauli sums on qubits: their arithmetic, symmetries and lowest eigenstates."""
