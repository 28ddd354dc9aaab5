"""What is shown of a sweep: its record, curves, tables, figures and page."""
