"""Hadamard tests, held as opening + step x repeats + closing."""
