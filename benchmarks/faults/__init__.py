"""Two replicas under load while their surroundings fail. See docs/reference/measurements.md."""
