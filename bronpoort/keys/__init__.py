"""Keys and certificates, read from files."""
