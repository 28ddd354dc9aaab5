"""Numbers that several stages must agree on."""

MAX_LEVELS = 32
# Twirled instances are made in groups of this many, whose first-order errors cancel.
TWIRL_GROUP = 4
