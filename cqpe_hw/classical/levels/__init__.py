"""The low levels of a Hamiltonian by selected CI, with their spins and symmetries."""
