"""Measured lines beside the classical ones. It may add doubts, and moves or chooses no line."""
