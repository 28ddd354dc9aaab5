"""The product formula, and its classical simulation among the basis states that matter."""
