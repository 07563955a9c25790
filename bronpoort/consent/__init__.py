"""The consent register."""
