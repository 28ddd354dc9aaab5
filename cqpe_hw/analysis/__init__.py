"""From stored counts to mitigated samples, and on to a result with its doubts."""
