"""Loading a data file into a table of a source."""
