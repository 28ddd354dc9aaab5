"""How a dry run is shown: its tables, its figure and its page."""
