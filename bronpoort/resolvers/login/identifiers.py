"""A person's identifiers, as one dienstverlener gets them. Every method blocks."""

import base64
import hmac

from bronpoort.keys.secret import SecretKey
from bronpoort.logins.model import Login
from bronpoort.mandates.model import Citizen
from bronpoort.pseudonyms.authority import Generation, SchemeAuthority

_GENERATIONS: dict[int | None, Generation] = {1: "v1", 2: "v2"}


class Identifiers:
    def __init__(self, authority: SchemeAuthority, key: SecretKey) -> None:
        self._authority, self._key = authority, key.derive("specific pseudonyms 1")

    def specific(self, login: Login, citizen: Citizen) -> str:
        """Someone who acts for another gets one for each party, so that their roles cannot be linked."""
        for_whom = login.concerned.key if citizen.key == login.user.key else citizen.key
        named = "\n".join((login.party, citizen.key, for_whom))
        return hmac.digest(self._key, named.encode(), "sha256").hex().upper()

    def encrypted_pseudonym(self, login: Login, citizen: Citizen) -> str:
        value = self._authority.encrypted_pseudonym(
            citizen.person.polymorphic_pseudonym,
            login.party,
            login.key_set_version,
            generation=_GENERATIONS.get(login.structure_version),
        )
        return base64.b64encode(value).decode()

    def encrypted_bsn(self, login: Login, citizen: Citizen) -> str | None:
        if not (identity := citizen.person.polymorphic_identity):
            return None
        generation = _GENERATIONS.get(login.structure_version)
        value = self._authority.encrypted_identity(
            identity, login.party, login.key_set_version, generation=generation
        )
        return base64.b64encode(value).decode()

    def bsn(self, citizen: Citizen) -> str:
        authority = self._authority
        return authority.own_identity(
            authority.encrypted_identity(citizen.person.polymorphic_identity, authority.oin)
        )
