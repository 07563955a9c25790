"""Whether a verified message is meant for us, now. The issuer was checked with the signature."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from bronpoort.saml.signatures import Verified
from bronpoort.xmldoc.document import Element, Rejected, one, read_instant, text
from bronpoort.xmldoc.names import BEARER, SAML

CLOCK_SKEW = timedelta(seconds=30)
MAX_AGE = timedelta(minutes=5)

_KNOWN_CONDITIONS = (f"{SAML}AudienceRestriction", f"{SAML}OneTimeUse")


class Expired(Rejected):
    """The message is in order, but for its age."""


@dataclass(frozen=True, slots=True)
class Seen:
    """What `Ledger.spend` must record before the message is acted on. After `until` its age refuses it."""

    issuer: str
    id: str
    until: datetime


def check_message(
    message: Verified,
    *,
    destination: str,
    in_response_to: str | None,
    now: datetime,
    back_channel: bool = False,
) -> Seen:
    """`in_response_to` is None for a request. Only on the `back_channel` may Destination be left out."""
    element = message.element
    if element.get("Destination", destination if back_channel else None) != destination:
        raise Rejected("the Destination is not this endpoint")
    is_answer = str(element.tag).endswith("Response")
    if element.get("InResponseTo") != in_response_to or (is_answer and not in_response_to):
        raise Rejected("InResponseTo does not name our request")
    return _fresh(message, now)


def check_assertion(
    assertion: Verified, *, audience: str, recipient: str, in_response_to: str, now: datetime
) -> Seen:
    once = _fresh(assertion, now)
    if not _check_conditions(assertion, audience, now):
        raise Rejected("the assertion is for another Audience")
    fault = Rejected("the assertion has no bearer confirmation")
    for confirmation in one(assertion.element, f"{SAML}Subject").iterchildren(f"{SAML}SubjectConfirmation"):
        if confirmation.get("Method") == BEARER:
            try:
                _confirm(one(confirmation, f"{SAML}SubjectConfirmationData"), recipient, in_response_to, now)
            except Rejected as error:
                fault = error
            else:
                return once
    raise fault


def check_companion(assertion: Verified, *, audience: str, now: datetime) -> Seen:
    """For an assertion that the caller ties to a checked one, and that need not name its audience."""
    _check_conditions(assertion, audience, now)
    return _fresh(assertion, now)


def _check_conditions(assertion: Verified, audience: str, now: datetime) -> bool:
    """Whether it names an audience."""
    conditions = one(assertion.element, f"{SAML}Conditions")
    _require_in_force(conditions, now)
    if any(condition.tag not in _KNOWN_CONDITIONS for condition in conditions):
        raise Rejected("the assertion has a condition that is not supported")
    restrictions = conditions.findall(f"{SAML}AudienceRestriction")
    if any(audience not in map(text, each.iterchildren(f"{SAML}Audience")) for each in restrictions):
        raise Rejected("the assertion is for another Audience")
    return bool(restrictions)


def _confirm(data: Element, recipient: str, in_response_to: str, now: datetime) -> None:
    if data.get("Recipient") != recipient:
        raise Rejected("the assertion is for another Recipient")
    if not in_response_to or data.get("InResponseTo") != in_response_to:
        raise Rejected("the assertion's InResponseTo does not name our request")
    read_instant(data.get("NotOnOrAfter"), "NotOnOrAfter")
    _require_in_force(data, now)


def _require_in_force(element: Element, now: datetime) -> None:
    start, end = element.get("NotBefore"), element.get("NotOnOrAfter")
    if start is not None and now + CLOCK_SKEW < read_instant(start, "NotBefore"):
        raise Rejected("the assertion is not valid yet")
    if end is not None and now - CLOCK_SKEW >= read_instant(end, "NotOnOrAfter"):
        raise Rejected("the assertion has expired")


def _fresh(message: Verified, now: datetime) -> Seen:
    element = message.element
    if element.get("Version") != "2.0" or not (own_id := element.get("ID")):
        raise Rejected("a message needs an ID and Version 2.0")
    issued = read_instant(element.get("IssueInstant"), "IssueInstant")
    if issued > now + CLOCK_SKEW:
        raise Rejected("IssueInstant lies in the future; check the clocks")
    if issued <= now - MAX_AGE - CLOCK_SKEW:
        raise Expired("the message has expired")
    return Seen(message.peer.entity_id, own_id, issued + MAX_AGE + CLOCK_SKEW)
