"""What a processor is, without talking to one: chip, limits, prices and noise."""
