"""Several energy levels at once, by compressed quantum phase estimation."""
