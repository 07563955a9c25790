"""The four fictitious registers, as Strawberry schemas on SQL tables."""
