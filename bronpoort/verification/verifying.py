"""I2: from claims to results, by queries through the gate."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from bronpoort.errors import Refusal
from bronpoort.fsc.tracing import Trace
from bronpoort.oauth.model import Access
from bronpoort.pep import approved
from bronpoort.pep.approved import Asker
from bronpoort.store.once import Once
from bronpoort.verification.attributes import Attribute
from bronpoort.verification.claims import Claim, read_claims
from bronpoort.verification.comparing import Result, compare
from bronpoort.verification.problems import Problem
from bronpoort.verification.resource import EDGE, VerificationResource


class Verifier:
    def __init__(self, resource: VerificationResource, once: Once, legal_name: str) -> None:
        self._resource, self._gate, self._once, self._legal_name = resource, resource.gate, once, legal_name

    async def verify(self, access: Access, body: bytes, trace: Trace) -> tuple[dict[str, Any], int]:
        """The answer, and the attempts that are left. Raises `Problem` or `Refusal`."""
        claims = read_claims(body, self._resource.attributes.get)
        client = await self._resource.client(access.client_id, None)
        asker = client.asker if client else replace(access.asker, sectors=(), listed=False)
        service, approved_attributes = access.wanted.service, access.wanted.context["attributes"]
        for attribute in (claim.attribute for claim in claims):
            if attribute.identifier not in approved_attributes or attribute.service.service != service:
                problem = f"The person was not asked to approve {attribute.identifier}."
                raise Problem(401, "SCOPE_NOT_PERMITTED", problem)
        # Taken before anything is read and never given back: a failure may depend on the data.
        attempt = await self._once.count(f"{EDGE} attempts", access.approval_id, access.expires_at)
        if time.time() >= access.expires_at:  # From here on the count may be swept.
            raise Problem(401, "INVALID_TOKEN", "The access token expired while the request was under way.")
        data = {
            attribute: await self._read(attribute, claims, asker, access.approval_id, attempt, trace)
            for attribute in dict.fromkeys(claim.attribute for claim in claims)
        }
        first = claims[0].attribute
        source = self._gate.policy.catalog.vocabulary.sources.get(first.source)
        assert first.service.verification
        answer = {
            **_results(claims, data),
            "provider": {"legalName": self._legal_name},
            "authenticSource": {"legalName": source.nl if source else first.source},
        }
        return answer, max(0, first.service.verification.attempts - attempt)

    async def _read(
        self,
        attribute: Attribute,
        claims: Sequence[Claim],
        asker: Asker,
        approval_id: str,
        attempt: int,
        trace: Trace,
    ) -> dict[str, Any]:
        query = attribute.query_for(
            {path for one in claims if one.attribute is attribute for path in one.leaves}
        )
        service = attribute.service.service
        try:
            return await approved.ask(self._gate, asker, service, approval_id, query, trace, attempt=attempt)
        except Refusal as refusal:
            if any(reason.code != "FIELD_NOT_PERMITTED" for reason in refusal.reasons):
                raise
            return {}  # All of it was unticked, which gets the same result as when part of it was.


def _results(claims: Sequence[Claim], data: Mapping[Attribute, Any]) -> dict[str, list[dict[str, Any]]]:
    lists: dict[str, list[dict[str, Any]]] = {}
    for claim in claims:
        outcome = compare(claim.value, data[claim.attribute], claim.steps)
        kind, entry = "attribute", {"attributeIdentifier": claim.attribute.identifier}
        if claim.location is not None:
            kind, entry["location"] = "fragment", claim.location
        entry[f"{kind}VerificationResult"] = outcome.result.uri
        if outcome.result is Result.MatchWithVariation:
            entry[f"{kind}Value"] = claim.as_sent(outcome.spelled)
        lists.setdefault(f"{kind}VerificationResults", []).append(entry)
    return lists
