"""From a consent to the BSN, for one source."""

import asyncio
from collections.abc import Mapping

from bronpoort.caching import BoundedCache
from bronpoort.consent.register import Consent
from bronpoort.errors import InputError, Unavailable
from bronpoort.pep.consents import KEY_PART, Consents
from bronpoort.pep.parties import Call
from bronpoort.pseudonyms.decryption import Decryptor
from bronpoort.pseudonyms.keyfiles import RecipientKey

_REMEMBERED = 25_000


class Identities:
    def __init__(self, source_keys: Mapping[str, RecipientKey]) -> None:
        self._keys = source_keys
        # Whom a consent is about never changes. Whether it still holds is not kept here.
        self._known: BoundedCache[tuple[str, str], str] = BoundedCache(_REMEMBERED)

    async def bsn(self, consents: Consents, consent: Consent, call: Call) -> str:
        if known := self._known.get((call.source, consent.id)):
            return known
        key = self._keys.get(call.source)
        if key is None:
            raise Unavailable(KEY_PART, f"source '{call.source}' has no identity_key")
        encrypted, scheme_key = await consents.encrypted_identity(consent, call, key)
        try:
            bsn = await asyncio.to_thread(lambda: Decryptor([key], scheme_key).identity(encrypted))
        except InputError as error:
            raise Unavailable(KEY_PART, str(error)) from None
        self._known.put((call.source, consent.id), bsn)
        return bsn
