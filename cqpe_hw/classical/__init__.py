"""The only code that solves anything classically. What it knows of a problem is a `Prior`."""
