"""The portal's addresses."""

REQUEST = "/toestemming/{secret}"
OVERVIEW = "/toestemmingen"
WITHDRAW = "/toestemmingen/intrekken"
LOGIN = "/inloggen"
ARRIVAL = "/inloggen/klaar"
LOGOUT = "/uitloggen"


def request_path(secret: str) -> str:
    return REQUEST.format(secret=secret)
