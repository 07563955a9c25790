"""Where the PEP learns about consents: its own register, or a central one."""

import asyncio
from collections.abc import Callable, Sequence
from typing import Protocol, TypeVar

from bronpoort.consent.register import Consent, ConsentRegister
from bronpoort.errors import InputError, Unavailable
from bronpoort.pep.parties import Call
from bronpoort.pseudonyms.authority import SchemeAuthority
from bronpoort.pseudonyms.keyfiles import RecipientKey

Result = TypeVar("Result")

KEY_PART = "a pseudonym key"


class Consents(Protocol):
    """Each method raises `Unavailable` if it cannot answer."""

    async def find_all(self, ids: Sequence[str], call: Call) -> dict[str, Consent]: ...

    async def encrypted_identity(self, consent: Consent, call: Call, key: RecipientKey) -> tuple[bytes, str]:
        """For the holder of `key`, with the scheme key that verifies it."""

    async def encrypted_pseudonym(self, consent: Consent, call: Call) -> bytes:
        """For the party that holds the consent; different each time, with the same pseudonym inside."""


class OwnConsents:
    """The register and the scheme authority of this installation, which may lack either."""

    def __init__(self, register: ConsentRegister | None, authority: SchemeAuthority | None) -> None:
        self.register, self.authority = register, authority

    async def find_all(self, ids: Sequence[str], call: Call) -> dict[str, Consent]:
        return await self.register.find_all(ids) if self.register else {}

    async def encrypted_identity(self, consent: Consent, call: Call, key: RecipientKey) -> tuple[bytes, str]:
        return await self.identity_for(
            consent, key.recipient, key.key_set_version, key.scheme_key_set_version
        )

    async def identity_for(
        self, consent: Consent, recipient: str, version: int, scheme_version: int | None = None
    ) -> tuple[bytes, str]:
        """In the scheme key set of the recipient's key, so that a rotation does not stop a source."""

        def work(authority: SchemeAuthority) -> tuple[bytes, str]:
            value = authority.encrypted_identity(
                consent.polymorphic_identity, recipient, version, scheme_key_set_version=scheme_version
            )
            return value, authority.scheme_key_for(value)

        return await self._in_thread(work)

    async def encrypted_pseudonym(self, consent: Consent, call: Call | None = None) -> bytes:
        return await self._in_thread(
            lambda authority: authority.encrypted_pseudonym(consent.polymorphic_pseudonym, consent.party)
        )

    async def _in_thread(self, work: Callable[[SchemeAuthority], Result]) -> Result:
        if self.authority is None:
            raise Unavailable(KEY_PART, "the configuration names no scheme authority")
        try:
            return await asyncio.to_thread(work, self.authority)
        except InputError as error:
            raise Unavailable(KEY_PART, str(error)) from None
