"""The gate in front of Dutch government registers.

Only the names listed in docs/reference/README.md are public. Every other module is private.
"""
