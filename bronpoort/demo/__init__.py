"""A fictitious federation. It uses the product as any installation would, and holds none of its logic."""
