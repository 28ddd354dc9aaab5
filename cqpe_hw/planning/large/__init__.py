"""Plans by a model, for problems that are too large to survey or to compile."""
