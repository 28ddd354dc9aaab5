"""The likelihood of the samples: its model, search, fit and error bars."""
