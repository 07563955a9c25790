"""The BRP koppelpunt as a source behind the PEP, and what it remembers."""
