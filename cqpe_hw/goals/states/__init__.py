"""Initial states: from a method's roots, from determinants, or from a circuit."""
