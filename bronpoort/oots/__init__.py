"""The bridge to the Once-Only Technical System of the Single Digital Gateway."""
