"""The portal's addresses."""

from bronpoort.pages.secrets import SECRET

REQUEST = "/toestemming/{secret}"
PREVIEW = "/bewijsstuk/{secret}"
OVERVIEW = "/toestemmingen"
WITHDRAW = "/toestemmingen/intrekken"
MANDATES = "/machtigingen"
GIVE_MANDATE = "/machtigingen/geven"
PASS_ON_MANDATE = "/machtigingen/doorgeven/{mandate}"
WITHDRAW_MANDATE = "/machtigingen/intrekken"
LOGIN = "/inloggen"
ARRIVAL = "/inloggen/klaar"
LOGOUT = "/uitloggen"

# Where a person goes after logging in or out is one of these short names, and never a URL.
TO_MANDATES, TO_PREVIEW = "m", "b"
PLACE = rf"{TO_PREVIEW}?{SECRET.pattern}|{TO_MANDATES}|"


def destination(place: str) -> str:
    if place == TO_MANDATES:
        return MANDATES
    if SECRET.fullmatch(place):
        return request_path(place)
    if place.startswith(TO_PREVIEW) and SECRET.fullmatch(place[1:]):
        return PREVIEW.format(secret=place[1:])
    return OVERVIEW


def request_path(secret: str) -> str:
    return REQUEST.format(secret=secret)


def pass_on_path(mandate_id: str) -> str:
    return PASS_ON_MANDATE.format(mandate=mandate_id)
