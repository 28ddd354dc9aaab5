"""A spectrum by a local kick: its graph, its shallow state and its problem."""
