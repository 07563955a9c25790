"""Where a role's endpoints are, under its base URL."""

METADATA = "/metadata"
"""Its URL is the role's entityID."""
RETURN = "/acs"
"""Of the connector. It takes POST, and in the light protocol also GET."""
SIGN_ON = "/sso"
"""Of the proxy. It takes GET and POST."""

METADATA_TYPE = "application/samlmetadata+xml"
