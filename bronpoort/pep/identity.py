"""From a consent's polymorphic forms to the source's BSN and the caller's pseudonym."""

import asyncio
import base64
from collections.abc import Callable, Mapping
from typing import TypeVar

from bronpoort.caching import BoundedCache
from bronpoort.consent.register import Consent
from bronpoort.errors import InputError, Unavailable
from bronpoort.pseudonyms.authority import SchemeAuthority
from bronpoort.pseudonyms.decryption import Decryptor
from bronpoort.pseudonyms.keyfiles import RecipientKey

Result = TypeVar("Result")

_PART = "a pseudonym key"
_REMEMBERED = 50_000


class Identities:
    def __init__(self, authority: SchemeAuthority | None, source_keys: Mapping[str, RecipientKey]) -> None:
        self._authority = authority
        self._keys = source_keys
        # Whom a consent is about never changes. Whether it still holds is not kept here.
        self._known: BoundedCache[tuple[str, str], str] = BoundedCache(_REMEMBERED)

    async def bsn(self, consent: Consent, source: str) -> str:
        if known := self._known.get((source, consent.id)):
            return known
        key = self._keys.get(source)
        if key is None:
            raise Unavailable(_PART, f"source '{source}' has no identity_key")

        def decrypt(authority: SchemeAuthority) -> str:
            encrypted = authority.encrypted_identity(
                consent.polymorphic_identity, key.recipient, key.key_set_version
            )
            return Decryptor([key], authority.identity_scheme_key).identity(encrypted)

        bsn = await self._in_thread(decrypt)
        self._known.put((source, consent.id), bsn)
        return bsn

    async def encrypted_pseudonym(self, consent: Consent) -> str:
        """For the party that holds the consent; different each time, with the same pseudonym inside."""
        encrypted = await self._in_thread(
            lambda authority: authority.encrypted_pseudonym(consent.polymorphic_pseudonym, consent.party)
        )
        return base64.b64encode(encrypted).decode()

    async def _in_thread(self, work: Callable[[SchemeAuthority], Result]) -> Result:
        if self._authority is None:
            raise Unavailable(_PART, "the configuration names no scheme authority")
        try:
            return await asyncio.to_thread(work, self._authority)
        except InputError as error:
            raise Unavailable(_PART, str(error)) from None
