"""A scenario's `login:`, and the facts that it stands for."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, Literal

from bronpoort.catalog.attributes import ATTRIBUTES_BY_FIELD, LOGIN_QUERY, Loa
from bronpoort.catalog.model import Name
from bronpoort.documents import Model, Oin, OneOrMore, suggestion
from bronpoort.errors import InputError
from bronpoort.mandates.model import Mandate, Organisation
from bronpoort.resolvers.login.source import Established

_COMPANY = Organisation("assumed", kvk="00000000")


class GivenLogin(Model):
    status: Literal["active", "revoked", "expired", "none"] = "active"
    party: Oin | None = None
    service: Name | None = None
    level: Loa | None = None
    agreed: Annotated[tuple[str, ...], OneOrMore] | None = None
    mandate: Literal["valid", "branch", "other_service", "withdrawn", "expired", "none"] | None = None

    def applied_to(self, good: Mapping[str, Established]) -> dict[str, Established]:
        return {} if self.status == "none" else {key: self._changed(one) for key, one in good.items()}

    def _changed(self, good: Established) -> Established:
        login = good.login
        login = replace(
            login,
            party=self.party or login.party,
            service=self.service or login.service,
            level=self.level or login.level,
            expires_at=login.authenticated_at if self.status == "expired" else login.expires_at,
            agreed=login.agreed if self.agreed is None else tuple(map(_attribute, self.agreed)),
            represented=_COMPANY if self.mandate else None,
        )
        now = login.authenticated_at
        valid = Mandate(
            id="assumed",
            giver=_COMPANY,
            holder=login.user,
            status="accepted",
            services=(good.login.service,),
            not_before=now - 1,
            not_after=good.login.expires_at,
        )
        changes: dict[str | None, dict[str, Any]] = {
            "valid": {},
            "branch": {"branch": "000000000000"},
            "other_service": {"services": ()},
            "withdrawn": {"status": "withdrawn"},
            "expired": {"not_after": now},
        }
        chain = [replace(valid, **changes[self.mandate])] if self.mandate in changes else []
        return Established(login, chain, withdrawn=self.status == "revoked")


def _attribute(given: str) -> str:
    path = given.removeprefix(f"{LOGIN_QUERY}.")
    if path not in ATTRIBUTES_BY_FIELD:
        raise InputError(f"a login has no attribute '{given}'.{suggestion(path, ATTRIBUTES_BY_FIELD)}")
    return path
