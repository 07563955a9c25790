"""A login as an authentication context, in the model that was published in 2024."""

from collections.abc import Callable
from typing import Any

from bronpoort.catalog.attributes import LOA_PREFIX, Loa
from bronpoort.logins.model import Login, branch_of, intermediary
from bronpoort.mandates.model import Chain, Citizen, Organisation

_DIGID_PREFIX = "urn:oasis:names:tc:SAML:2.0:ac:classes:"
_DIGID_LEVELS: dict[Loa, str] = {
    "loa1": "PasswordProtectedTransport",
    "loa2": "PasswordProtectedTransport",
    "loa2plus": "MobileTwoFactorContract",
    "loa3": "Smartcard",
    "loa4": "SmartcardPKI",
}


def authentication_context(
    login: Login,
    chain: Chain,
    *,
    bsn_of: Callable[[Citizen], str] | None,
    pseudonym_of: Callable[[Citizen], str],
) -> dict[str, Any]:
    """Of a mandate's services only the login's own is named: the others are not this party's business.

    Without `bsn_of`, a person whom the model knows by BSN only gets its `opaque` identifier instead.
    """

    def opaque(citizen: Citizen) -> dict[str, str]:
        return _identifier("opaque", pseudonym_of(citizen))

    def person(citizen: Citizen) -> dict[str, str]:
        return _identifier("bsn", bsn_of(citizen)) if bsn_of else opaque(citizen)

    def for_company(company: Organisation, branch: str | None) -> dict[str, Any]:
        return {
            "source": "eherkenning",
            "levelOfAssurance": LOA_PREFIX + login.level,
            "authorizee": {"legalSubject": _company(company, branch), "actingSubject": opaque(login.user)},
        }

    represented = login.represented
    if login.country:  # As the forms of 2025, but without the names: those are attributes.
        abroad: dict[str, Any] = {"source": "eidas", "levelOfAssurance": LOA_PREFIX + login.level}
        if represented is None:
            return abroad | {"authorizee": {"legalSubject": person(login.user)}}
        party = opaque(represented) if isinstance(represented, Citizen) else _company(represented, None)
        return abroad | {
            "authorizee": {"legalSubject": party, "actingSubject": opaque(login.user)},
            "mandate": {"services": [{"id": login.service_uuid}]},
        }
    if represented and (between := intermediary(chain)):
        own_branch = next(one.branch for one in reversed(chain) if one.giver.key == between.key)
        mandate: dict[str, Any] = {"services": [{"id": login.service_id, "uuid": login.service_uuid}]}
        if role := next((one.role for one in chain if one.role), None):
            mandate["role"] = role
        representee = (
            person(represented)
            if isinstance(represented, Citizen)
            else _company(represented, branch_of(chain))
        )
        return for_company(between, own_branch) | {"representee": representee, "mandate": mandate}
    if isinstance(represented, Organisation):
        return for_company(represented, branch_of(chain))
    context: dict[str, Any] = {
        "source": "digid",
        "levelOfAssurance": _DIGID_PREFIX + _DIGID_LEVELS[login.level],
        "authorizee": {"legalSubject": person(login.user)},
    }
    if represented:
        context |= {"representee": person(represented), "mandate": {"services": [{"id": login.service_uuid}]}}
    return context


def _identifier(kind: str, value: str) -> dict[str, str]:
    return {"identifierType": kind, "identifier": value}


def _company(company: Organisation, branch: str | None) -> dict[str, str]:
    """A branch is never left out, not even where the model has no room for it: that would widen a mandate."""
    if company.kvk:
        named = _identifier("kvkNummer", company.kvk)
    elif company.rsin:
        named = _identifier("rsin", company.rsin)
    else:
        named = _identifier("opaque", company.eidas_identifier or "")
    return named | {"branchNumber": branch} if branch else named
