"""A source that is an SDL file mapped onto SQL tables."""
