"""An installation: its configuration, and its parts wired together."""
