"""Where the interface lives, under the portal's origin."""

BASE = "/authsrc-api"
VERIFY = f"{BASE}/verify"
RETRIEVE = f"{BASE}/retrieve"
REGISTER = f"{BASE}/register"
RECORDS = f"{BASE}/dataservices"
DESCRIPTION = f"{BASE}/openapi.json"
