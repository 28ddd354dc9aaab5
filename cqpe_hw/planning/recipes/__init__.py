"""Cheaper steps than the plain one, for a signal that lasts, and the choice among them."""
