"""I4: what the authorisation server needs to know about QTSPs and what they ask for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from bronpoort.keys.jose import public_jwk
from bronpoort.oauth.errors import OAuthError
from bronpoort.oauth.model import Client, Wanted
from bronpoort.pep.approved import Asker
from bronpoort.pep.gate import Gate
from bronpoort.verification import paths
from bronpoort.verification.attributes import Attribute, Attributes
from bronpoort.verification.clients import Clients
from bronpoort.verification.listing import Listing
from bronpoort.verification.registration import METHODS

EDGE = "verification"
SCOPE = "verify"
DETAILS_TYPE = "attribute_verification"


@dataclass
class VerificationResource:
    url: str
    gate: Gate
    clients: Clients
    listing: Listing
    sector: str
    _attributes: Attributes = field(default_factory=Attributes)

    @property
    def audience(self) -> str:
        return self.url + paths.BASE

    @property
    def attributes(self) -> Mapping[str, Attribute]:
        return self._attributes.of(self.gate.policy)

    def metadata(self) -> Mapping[str, Any]:
        return {
            "registration_endpoint": self.url + paths.REGISTER,
            "token_endpoint_auth_methods_supported": list(METHODS),
            "scopes_supported": [SCOPE, *self.attributes],
            "authorization_details_types_supported": [DETAILS_TYPE],
        }

    def wanted(self, scopes: Sequence[str], details: Sequence[Mapping[str, Any]]) -> Wanted | None:
        """Attributes named in `scope` and in the details each narrow what `verify` stands for."""
        known, ours = self.attributes, [one for one in details if one["type"] == DETAILS_TYPE]
        if not ours and not any(scope == SCOPE or scope in known for scope in scopes):
            return None
        named = set(scopes) - {SCOPE}
        if not named <= known.keys():
            raise OAuthError("invalid_scope", f"each scope is '{SCOPE}' or an attribute from {paths.RECORDS}")
        if len(ours) < len(details):
            raise OAuthError("invalid_authorization_details", f"each entry's type must be {DETAILS_TYPE}")
        detailed = {identifier for one in ours for identifier in self._identifiers(one)}
        chosen = [
            one for name, one in known.items() if name in (named or known) and name in (detailed or known)
        ]
        if len({one.service.service for one in chosen}) != 1:
            raise OAuthError(
                "invalid_authorization_details" if ours else "invalid_scope",
                "scope and authorization_details together must name one or more attributes, of one service",
            )
        identifiers = [one.identifier for one in chosen]
        granted = {"locations": [self.audience], "actions": [SCOPE], "attribute_identifiers": identifiers}
        return Wanted(
            service=chosen[0].service.service,
            scopes=list(dict.fromkeys(scope for one in chosen for scope in one.scopes)),
            fields=list(dict.fromkeys(path for one in chosen for path in one.fields)),
            scope=" ".join([SCOPE, *(identifiers if named else ())]),
            details=[{"type": DETAILS_TYPE, **granted}] if ours else [],
            context={"attributes": identifiers},
        )

    def _identifiers(self, entry: Mapping[str, Any]) -> list[str]:
        allowed = {
            "locations": [self.audience, self.url + paths.VERIFY],
            "actions": [SCOPE],
            "attribute_identifiers": list(self.attributes),
        }
        if entry.keys() - {"type", *allowed}:
            raise OAuthError("invalid_authorization_details", f"an entry has only type, {', '.join(allowed)}")
        for name, values in allowed.items():
            given = entry.get(name, values)
            if not (isinstance(given, list) and given and all(one in values for one in given)):
                among = f"the attributes in {paths.RECORDS}" if "_" in name else ", ".join(values)
                raise OAuthError("invalid_authorization_details", f"{name} must list one or more of {among}")
        return list(entry.get("attribute_identifiers", self.attributes))

    async def client(self, client_id: str, attestation: str | None) -> Client | None:
        found = await self.clients.find(client_id)
        if not (found and self.listing.holds(found.certificate)):
            return None
        return Client(
            id=client_id,
            asker=Asker(found.qtsp.id, EDGE, (self.sector,), listed=True),
            name=found.qtsp.name,
            methods=(found.method,),
            redirect_uris=found.redirect_uris,
            keys=(public_jwk(found.certificate).as_dict(),),
        )
