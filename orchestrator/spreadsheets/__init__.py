"""Saved results as tables with units, for CSV files and Excel."""
