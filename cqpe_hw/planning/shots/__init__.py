"""Which times get how many shots: the fixed rule, adaptive rounds, and twirled instances."""
