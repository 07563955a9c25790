"""Finding the one person in a register whom a foreign identity describes."""
