"""The policy's reasons, put into words that tell a caller what to change."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

from bronpoort.errors import Reason, Refusal, Unavailable
from bronpoort.identifiers import redact
from bronpoort.pdp.engine import PART, Decision

_MAX_NAMED = 20
# Where graphql-core's messages go on to repeat a value.
_ECHO = re.compile(r"(?:, found|(cannot represent[^:]*):|(String) ').*", re.DOTALL)

# In order of precedence: the first that applies gives the request its code.
_MESSAGES = {
    ("GRANT_INACTIVE", "grant"): (
        "There is no active grant with this hash for this certificate: it is unknown, another party's, "
        "revoked or outside its validity. Ask the bronhouder for a new one."
    ),
    ("GRANT_INACTIVE", "edge"): "The catalog does not offer '{service}' for logging in by this route.",
    ("GRANT_INACTIVE", "approval"): (
        "The catalog does not offer '{service}' by this route. Credentials are for the wallet edge and "
        "verifications for the verification edge, and those edges serve nothing else."
    ),
    ("GRANT_INACTIVE", "evidence"): (
        "The catalog does not offer '{service}' by this route. Evidence is for the OOTS bridge, "
        "and that bridge serves nothing else."
    ),
    ("GRANT_INACTIVE", "country"): "The catalog does not offer '{service}' to the requester's country.",
    ("GRANT_INACTIVE", "procedure"): "The catalog does not offer '{service}' for this procedure.",
    ("GRANT_INACTIVE", "trusted_list"): "Only a party that is on the trusted list now may use '{service}'.",
    ("GRANT_INACTIVE", "client_id"): "client_id must be the OIN in your certificate.",
    (
        "GRANT_INACTIVE",
        "provider",
    ): "The catalog does not list you or your sector as a provider of '{service}'.",
    ("GRANT_INACTIVE", "integrator"): "The catalog does not approve you as an integrator for '{service}'.",
    ("SCOPE_NOT_PERMITTED", ""): (
        "Consent can be asked only for scopes that the catalog lists for '{service}', "
        "and not for a service that rests on a law or on an approval at an edge."
    ),
    ("RATE_LIMITED", ""): "You have used this hour's requests for '{service}'. Try again after Retry-After.",
    (
        "CONSENT_NOT_FOUND",
        "",
    ): "You hold no consent with this id. Check the id, or ask the person for consent.",
    ("PURPOSE_MISMATCH", ""): (
        "The consent was given for another service than '{service}'. "
        "Use a token for that service, or ask for a consent for this one."
    ),
    ("LOGIN_NOT_FOUND", ""): "You hold no login with this id. Check the id; the person may have logged out.",
    ("PURPOSE_MISMATCH", "login"): "The person logged in for another service than '{service}'.",
    ("LOGIN_EXPIRED", ""): "This login is too old to ask about. Have the person log in again.",
    ("LEVEL_TOO_LOW", ""): "The person logged in at a lower level than '{service}' needs.",
    ("LEVEL_TOO_LOW", "requester"): "The request states a lower level of assurance than '{service}' needs.",
    ("PERSON_NOT_VERIFIED", ""): "The person whom the request names could not be identified with certainty.",
    ("PREVIEW_REQUIRED", ""): "The person must see and accept this evidence before it leaves.",
    ("MANDATE_INVALID", ""): "The person has no mandate in force to act for this party in '{service}'.",
    ("CONSENT_REVOKED", ""): "The person has withdrawn this consent. Only a new consent gives access again.",
    ("CONSENT_EXPIRED", ""): "This consent has expired. Ask the person for a new one.",
    ("ATTEMPTS_USED", ""): "This approval has no attempts left. Ask the person for a new one.",
    ("NO_LEGAL_BASIS", "law"): "The policy knows no law under which '{service}' may ask this.",
    ("NO_LEGAL_BASIS", "explicit_request"): "Evidence is exchanged only at the person's explicit request.",
    ("NO_LEGAL_BASIS", "named_law"): "Name the law that '{service}' rests on: {law}.",
    (
        "FIELD_NOT_PERMITTED",
        "catalog",
    ): "Service '{service}' may not read {fields}. Take that out of the query.",
    ("FIELD_NOT_PERMITTED", "consent"): "The consent does not cover {fields}. Take that out of the query.",
    (
        "FIELD_NOT_PERMITTED",
        "bsn",
    ): "Service '{service}' has no right to a BSN. Take {fields} out of the query.",
    ("ARGUMENT_NOT_PERMITTED", "one_consent"): "Give {fields} exactly one consent id.",
    (
        "ARGUMENT_NOT_PERMITTED",
        "unnamed",
    ): "Service '{service}' may not use {arguments} on {fields}. Leave it out.",
    ("ARGUMENT_NOT_PERMITTED", "consent"): "{arguments} on {fields} must be the consent id.",
    ("ARGUMENT_NOT_PERMITTED", "login"): "{arguments} on {fields} must be the login's id.",
    ("ARGUMENT_NOT_PERMITTED", "within_scope"): (
        "{arguments} on {fields} must list one or more values, all within the scopes that you were granted."
    ),
    ("ARGUMENT_NOT_PERMITTED", "within_list"): (
        "{arguments} on {fields} must list one or more values, all among those that the catalog allows."
    ),
    ("ARGUMENT_NOT_PERMITTED", "oin"): "{arguments} on {fields} must be your own OIN.",
    ("ARGUMENT_NOT_PERMITTED", "legal_basis"): "{arguments} on {fields} must be the service's legal basis.",
    (
        "ARGUMENT_NOT_PERMITTED",
        "claim",
    ): "{arguments} on {fields} must be the value that is registered for you.",
    ("ARGUMENT_NOT_PERMITTED", "bsn"): "{arguments} on {fields} must be the person's BSN.",
    ("ARGUMENT_NOT_PERMITTED", "given"): "{arguments} on {fields} needs a value.",
    ("POLICY_DENIED", "scheme_operation"): (
        "The scheme authority offers its own services only, on a legal basis. Take {fields} out of the query."
    ),
    ("POLICY_DENIED", "authentication_service"): (
        "{fields} is for parties that the policy lists as authentication services."
    ),
    ("POLICY_DENIED", "berichtenservice"): (
        "Only a party that the policy lists as a berichtenservice may give a uniqueness id or encrypted BSN."
    ),
    ("POLICY_DENIED", "registration_desk"): (
        "{fields} is for parties that the policy lists as registration desks."
    ),
    ("POLICY_DENIED", "own_keys"): "A party fetches its keys itself, never through an integrator.",
    ("POLICY_DENIED", "caller_bsn_list"): (
        "You are not on the BSN list, so you get no identity key. Take identiteitSleutel out of the query."
    ),
    ("POLICY_DENIED", "recipient_bsn_list"): (
        "The recipient is not on the BSN list, so it gets no encrypted identity. Ask for a pseudonym."
    ),
    ("POLICY_DENIED", "koppelpunt"): (
        "{fields} is for a berichtenservice's signed message to the koppelpunt, "
        "under a service that names its OIN, rests on a law and may use the BSN."
    ),
    ("POLICY_DENIED", "sector_id"): "The policy lists no sector-id service for this sector.",
    ("POLICY_DENIED", "sector_member"): "{fields} is for the parties of that sector only.",
}


def refusal_for(decision: Decision, service: str, law: str | None, now: float) -> Refusal:
    """A refusal that the policy cannot explain means that it did not understand the question."""
    by_cause: dict[tuple[str, str], list[Mapping[str, str]]] = {}
    for reason in decision.reasons:
        by_cause.setdefault((reason["code"], reason.get("cause", "")), []).append(reason)
    reasons = []
    for cause, message in _MESSAGES.items():
        if cause in by_cause:
            fields, arguments = _named(by_cause[cause], "field"), _named(by_cause[cause], "argument")
            text = message.format(
                service=service, law=law, fields=_listed(fields), arguments=_listed(arguments)
            )
            reasons.append(Reason(cause[0], text, fields, arguments))
    reasons += [
        Reason("POLICY_DENIED", redact(reason.get("message", "")))
        for reason in by_cause.get(("POLICY_DENIED", ""), ())
    ]
    if not reasons:
        raise Unavailable(PART, f"it refused for a reason that is not known: {list(by_cause)}")
    return Refusal(
        *reasons, retry_after=3600 - int(now) % 3600 if reasons[0].code == "RATE_LIMITED" else None
    )


def without_echo(refusal: Refusal) -> Refusal:
    """The scheme's arguments are names and uniqueness ids, and callers keep errors in their logs."""
    reasons = (replace(one, message=_ECHO.sub(r"\1\2.", one.message)) for one in refusal.reasons)
    return Refusal(*reasons, retry_after=refusal.retry_after)


def _named(reasons: Iterable[Mapping[str, str]], member: str) -> tuple[str, ...]:
    return tuple(sorted({reason[member] for reason in reasons if member in reason}))


def _listed(names: tuple[str, ...]) -> str:
    rest = len(names) - _MAX_NAMED
    return ", ".join(names[:_MAX_NAMED]) + (f" and {rest} more" if rest > 0 else "")
