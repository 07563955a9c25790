"""The dienstencatalogus: its model, its files, and its form as policy data."""
