"""`saml inspect`: what an eTD or eIDAS document says. Private, and never used by a server."""
