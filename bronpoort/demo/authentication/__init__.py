"""An authentication service for tests, over eTD's real protocol. Anyone can be any test person."""
