"""What the broker keeps between two pages, and from a login until its logout."""

from typing import Literal

from bronpoort.logins.model import Login
from bronpoort.logins.stored import Stored
from bronpoort.saml.etd.flow import Flow
from bronpoort.saml.etd.model import Request
from bronpoort.saml.etd.orders import Order

SESSION = "etd session"


class Pending(Flow):
    step: Literal["choosing", "away", "representing", "agreeing"] = "choosing"
    request: Request
    order: Order
    abroad: str | None = None
    """`XX:name`, if a berichtenservice asks for a provider elsewhere. Either part may be empty."""
    ask_again: bool = False
    """Whether an earlier choice of authentication service is to be ignored."""
    authority: str = ""
    sent: str = ""
    """The ID of our request to it."""
    forced_at: int | None = None
    """When it was told to authenticate anew."""
    name_id: str = ""
    """Its name for this login."""
    acting_for: tuple[str, ...] = ()
    """The names of the party represented and of an intermediary, for the consent screen."""
    login: Login | None = None
    """Its attributes are those on offer. The person has not agreed to any yet."""


class Session(Stored):
    version: Literal[1] = 1
    provider: str
    provider_name: str
    authority: str
    name_id: str
