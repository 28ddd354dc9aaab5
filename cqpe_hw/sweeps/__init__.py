"""Many campaigns that differ in a few keys, each an ordinary run."""
