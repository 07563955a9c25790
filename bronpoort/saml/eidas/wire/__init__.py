"""`Connector` and `Proxy`, in SAML and in the light protocol."""
