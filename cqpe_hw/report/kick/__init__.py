"""How a kick is shown: its gap and lines as a table, and its figures."""
