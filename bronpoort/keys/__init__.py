"""Keys and certificates, in files or in a PKCS#11 token."""
