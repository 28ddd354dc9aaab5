"""From counts to lines, error bars and `reliable`, with no classical solve."""
