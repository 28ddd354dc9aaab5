"""From the counts of a kick to its dispersion and its gap."""
