"""CASSCF and NEVPT2 by PySCF, for the levels that a campaign asks for."""
