"""Perturbation theory about one basis state, for problems that are too large to survey."""
