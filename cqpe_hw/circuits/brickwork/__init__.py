"""Steps that follow the chip: terms on two qubits, merged pair by pair, with cheap control."""
