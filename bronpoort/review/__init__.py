"""The report for the regulator."""
