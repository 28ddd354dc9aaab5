"""What to measure next, from what has been measured: after a pilot, adaptively, or to refine."""
