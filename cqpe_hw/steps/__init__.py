"""Kinds of Trotter step, each with its terms and its cost, from the Hamiltonian alone."""
