"""Copying the stores of an installation to one file, and back."""
