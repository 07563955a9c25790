"""Consents that a central installation keeps."""

from collections.abc import Sequence
from typing import Any

from bronpoort.consent.register import Consent
from bronpoort.pep import central_wire as wire
from bronpoort.pep.links import Answer, Link
from bronpoort.pep.parties import Call
from bronpoort.pseudonyms.keyfiles import RecipientKey


class CentralConsents:
    """Nothing is remembered, so a withdrawal holds from the very next request."""

    def __init__(self, link: Link) -> None:
        self._link = link

    async def find_all(self, ids: Sequence[str], call: Call) -> dict[str, Consent]:
        if not ids:
            return {}
        found = await self._ask(wire.LOOKUP, wire.Found, ids, call)
        return {facts.id: Consent(**vars(facts)) for facts in found.consents if facts.id in ids}

    async def encrypted_identity(self, consent: Consent, call: Call, key: RecipientKey) -> tuple[bytes, str]:
        versions = {
            "key_set_version": key.key_set_version,
            "scheme_key_set_version": key.scheme_key_set_version,
        }
        found = await self._ask(wire.IDENTITY, wire.Encrypted, [consent.id], call, **versions)
        return found.value, found.scheme_key

    async def encrypted_pseudonym(self, consent: Consent, call: Call) -> bytes:
        return (await self._ask(wire.PSEUDONYM, wire.Encrypted, [consent.id], call)).value

    async def _ask(
        self, path: str, shape: type[Answer], ids: Sequence[str], call: Call, **more: Any
    ) -> Answer:
        question = {"source": call.source, "party": call.caller, "consents": ids, **more}
        return await self._link.ask(path, question, shape, call.trace.traceparent)
