"""From stored counts to a result: `measure` finds the levels, and `compare` then names them."""
