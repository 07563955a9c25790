"""The logbook: encrypted, hash-chained records of what was asked and decided."""
