"""The authorisation server's addresses."""

METADATA = "/.well-known/oauth-authorization-server"
JWKS = "/oauth/jwks"
PUSH = "/oauth/par"
AUTHORIZE = "/oauth/authorize"
RETURN = "/oauth/return"
TOKEN = "/oauth/token"
