"""Writing a new installation, and examining an existing one."""
