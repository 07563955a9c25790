"""The catalog's own queries, put to the policy with the best of facts."""

import time

from bronpoort.catalog.model import Service
from bronpoort.errors import InputError, Refusal, Unavailable
from bronpoort.pdp.bundle import Bundle
from bronpoort.pdp.wasm import WasmEngine
from bronpoort.pep import assumed
from bronpoort.pep.policy import Offer, Policy, Schemas
from bronpoort.pep.refusals import refusal_for
from bronpoort.schema.catalog_queries import APPROVAL_VARIABLE, bsn_variables
from bronpoort.schema.selection import Request, SelectionReader

# Other refusals turn on who asks and when, which is for scenarios to try.
_OF_THE_QUERY = ("FIELD_NOT_PERMITTED", "ARGUMENT_NOT_PERMITTED")


async def refused_queries(bundle: Bundle, schemas: Schemas) -> list[InputError]:
    """Those that their own service's scopes could never allow."""
    services = [one for one in bundle.catalog.services.values() if one.queries]
    if not services:
        return []
    policy = Policy(bundle, WasmEngine(bundle), schemas)
    try:
        return [
            bundle.catalog.origins[service.service].fault(place, problem)
            for service in services
            if (offer := policy.offer(service.only_source or "", service.service))
            for place, query in service.queries.items()
            for problem in await _problems(policy, offer, service, query)
        ]
    finally:
        await policy.engine.close()


async def _problems(policy: Policy, offer: Offer, service: Service, query: str) -> list[str]:
    now = time.time()
    variables = (
        bsn_variables(query, assumed.BSN) if service.evidence else {APPROVAL_VARIABLE: assumed.CONSENT_ID}
    )
    try:
        selection = await SelectionReader().read(offer.schema, Request(query, variables))
        decision = await policy.engine.decide(
            assumed.best_question(service, offer.source, selection.reads, now)
        )
        reasons = (
            () if decision.allowed else refusal_for(decision, service.service, service.basis.law, now).reasons
        )
    except (Refusal, Unavailable) as fault:
        return [f"the query cannot be judged: {fault}"]
    if set(selection.consent_ids) - {assumed.CONSENT_ID}:
        return ["the query spells out a consent id. Write $consent in its place."]
    if service.evidence and (
        selection.bsns != [assumed.BSN] or not all(read["bsn_arguments"] for read in selection.reads)
    ):
        return ["each root field must name the person by $bsn, and by nothing else."]
    return [
        f"the policy would refuse this query: {one.message}" for one in reasons if one.code in _OF_THE_QUERY
    ]
