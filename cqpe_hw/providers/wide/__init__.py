"""The simulation of kicks at any width, which the twin and the local provider share."""
