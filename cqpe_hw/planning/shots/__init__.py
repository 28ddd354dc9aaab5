"""Shots beyond the fixed rule: adaptive rounds, more for a fading signal, and twirled instances."""
