"""The wallet provider's addresses, on the portal's origin."""

METADATA = "/.well-known/openid-credential-issuer"
HOME = "/wallet"
OFFER = "/wallet/aanbod"
NONCE = "/wallet/nonce"
CREDENTIAL = "/wallet/credential"
STATUS = "/wallet/status/{number}"
