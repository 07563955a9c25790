"""Coverage-guided fuzzing of the parsers. docs/reference/measurements.md has the method."""
