"""A login as a source: what was established while someone logged in."""
