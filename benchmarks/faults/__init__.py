"""Two replicas under load while their surroundings fail. See docs/faults.md."""
