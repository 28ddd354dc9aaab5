"""Problems in outline: integrals or wide terms, and counts, for sizes past a qubit problem."""
