"""What the broker keeps between two pages, and from a login until its logout."""

from typing import Literal

from bronpoort.logins.model import Login
from bronpoort.logins.stored import Stored
from bronpoort.saml.etd.model import Request
from bronpoort.saml.etd.orders import Order

PENDING, SESSION = "etd login", "etd session"
LOGIN_SECONDS = 20 * 60

Step = Literal["choosing", "away", "representing", "agreeing"]


class Pending(Stored):
    version: Literal[1] = 1
    step: Step = "choosing"
    until: int
    request: Request
    order: Order
    browser: str | None = None
    """Unset for a browser without cookies."""
    ask_again: bool = False
    """Whether an earlier choice of authentication service is to be ignored."""
    authority: str = ""
    sent: str = ""
    """The ID of our request to it."""
    name_id: str = ""
    """Its name for this login."""
    login: Login | None = None
    """Its attributes are those on offer. The person has not agreed to any yet."""


class Session(Stored):
    version: Literal[1] = 1
    provider: str
    provider_name: str
    authority: str
    name_id: str
