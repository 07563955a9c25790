"""Where the PEP learns about consents: its own register, or a central one."""

import asyncio
import logging
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple, Protocol, TypeVar

from bronpoort.consent.prepared import Prepared
from bronpoort.consent.register import Consent, ConsentRegister
from bronpoort.errors import InputError, Unavailable
from bronpoort.pep.parties import Call
from bronpoort.pseudonyms import wire
from bronpoort.pseudonyms.authority import SchemeAuthority
from bronpoort.pseudonyms.keyfiles import RecipientKey

Result = TypeVar("Result")

KEY_PART = "a pseudonym key"

_operator = logging.getLogger("bronpoort")


class Reader(NamedTuple):
    """Who decrypts a source's identities. The versions of another installation's key are not known."""

    oin: str
    key_set_version: int | None = None
    scheme_version: int | None = None


class Consents(Protocol):
    """Each method raises `Unavailable` if it cannot answer."""

    async def find_all(self, ids: Sequence[str], call: Call) -> dict[str, Consent]: ...

    async def encrypted_identity(self, consent: Consent, call: Call, key: RecipientKey) -> tuple[bytes, str]:
        """For the holder of `key`, with the scheme key that verifies it."""

    async def encrypted_pseudonym(self, consent: Consent, call: Call) -> bytes:
        """For the party that holds the consent; different each time, with the same pseudonym inside."""


class OwnConsents:
    """The register and the scheme authority of this installation, which may lack either."""

    def __init__(
        self,
        register: ConsentRegister | None,
        authority: SchemeAuthority | None,
        readers: Mapping[str, Reader] | None = None,
    ) -> None:
        self.register, self.authority, self._readers = register, authority, readers or {}

    def prepare(self, consent: Consent) -> None:
        """Blocks. Does now what would make each source's first request slow; a failure costs only that."""
        if not (self.register and self.authority):
            return
        readers = {self._readers[source] for source in consent.sources if source in self._readers}
        identities = []
        try:
            for oin, version, scheme_version in readers:
                value = self.authority.encrypted_identity(
                    consent.polymorphic_identity, oin, version, scheme_key_set_version=scheme_version
                )
                body = wire.read(value).content.body
                versions = body.recipient_key_set_version, body.scheme_key_set_version
                identities.append(Prepared(oin, *versions, value))
            self.register.prepared.keep(consent.id, consent.expires_at, identities, int(time.time()))
        except (InputError, Unavailable) as error:
            _operator.warning("a consent's identities could not be prepared: %s", error)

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
        if self.register and self.authority:
            for one in await self.register.prepared.of(consent.id):
                if one[:3] == (recipient, version, scheme_version):
                    with suppress(InputError):
                        return one.value, self.authority.scheme_key_for(one.value)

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
