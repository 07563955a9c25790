"""Where an entity's endpoints are. ARTIFACT is under its `back_url`, the others under its `url`."""

SIGN_ON = "/1.13/sso"
RETURN = "/1.13/acs"
LOGOUT = "/1.13/slo"
METADATA = "/1.13/metadata"
ARTIFACT = "/1.13/ars"

METADATA_TYPE = "application/samlmetadata+xml"
ARTIFACT_INDEX = 0
RETURN_INDEX = 1
