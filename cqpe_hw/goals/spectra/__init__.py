"""The one state whose signal holds the ground level and an operator's transitions from it."""
