"""The dry run, from the very plan of a run or, for a large problem, from a model."""
