"""The portal's addresses."""

REQUEST = "/toestemming/{secret}"
OVERVIEW = "/toestemmingen"
WITHDRAW = "/toestemmingen/intrekken"
MANDATES = "/machtigingen"
GIVE_MANDATE = "/machtigingen/geven"
PASS_ON_MANDATE = "/machtigingen/doorgeven/{mandate}"
WITHDRAW_MANDATE = "/machtigingen/intrekken"
LOGIN = "/inloggen"
ARRIVAL = "/inloggen/klaar"
LOGOUT = "/uitloggen"


def request_path(secret: str) -> str:
    return REQUEST.format(secret=secret)


def pass_on_path(mandate_id: str) -> str:
    return PASS_ON_MANDATE.format(mandate=mandate_id)
