"""Each of the five concerns for one request, and what would make it pass.

The policy stops at the first concern that fails. To hear it on the later ones, the failing facts are
replaced by good ones and it is asked again, so every verdict here is the engine's own.
"""

from dataclasses import dataclass
from typing import Any, Literal

from bronpoort.catalog.model import Service
from bronpoort.errors import Reason
from bronpoort.pdp.engine import Engine
from bronpoort.pep import assumed
from bronpoort.pep.refusals import refusal_for

Status = Literal["holds", "fails", "not judged"]

CONCERNS = {
    "identity": "Is this the organisation, with the key that the grant is for?",
    "permission": "May it use this service at this source?",
    "basis": "Is there a consent, an approval or a law, for this purpose?",
    "scope": "Are the fields and arguments within the catalog?",
    "request": "Is it within the rate limit and the house rules?",
}
_CONCERN_OF = {
    "GRANT_INACTIVE": "permission",
    "FIELD_NOT_PERMITTED": "scope",
    "ARGUMENT_NOT_PERMITTED": "scope",
    "RATE_LIMITED": "request",
    "POLICY_DENIED": "request",
}


@dataclass(frozen=True)
class Explanation:
    code: str | None
    """What the request would be refused with, or None."""
    revision: str
    statuses: dict[str, Status]
    reasons: dict[str, list[Reason]]

    def as_json(self) -> dict[str, Any]:
        concerns = [
            {
                "concern": concern,
                "question": question,
                "status": self.statuses[concern],
                "reasons": [
                    {"code": r.code, "message": r.message, "fields": r.fields, "arguments": r.arguments}
                    for r in self.reasons[concern]
                ],
            }
            for concern, question in CONCERNS.items()
        ]
        return {
            "allowed": self.code is None,
            "code": self.code,
            "revision": self.revision,
            "concerns": concerns,
        }


async def explain(
    engine: Engine, service: Service, asked: dict[str, Any], *, for_caller: bool
) -> Explanation:
    """A caller who has no grant or is past its limit learns no more than that."""
    now, caller = asked["context"]["now"], asked["subject"]
    reads = asked["resource"]["properties"]["reads"]
    reasons: dict[str, list[Reason]] = {concern: [] for concern in CONCERNS}
    first = decision = await engine.decide(asked)
    code, mended, reached = None, set[str](), set(CONCERNS)
    while not decision.allowed:
        refusal = refusal_for(decision, service.service, service.basis.law, now)
        code = code or refusal.code
        fact = _failing_fact(refusal.code, service)
        for reason in refusal.reasons:
            concern = _concern(reason, asked)
            if reason not in reasons[concern]:
                reasons[concern].append(reason)
        if fact is None or fact in mended or (for_caller and fact != "basis"):
            reached -= _unreached(refusal.code)
            break
        mended.add(fact)
        party = assumed.provider_of(service)[1]
        good = assumed.best_question(service, asked["resource"]["id"], reads, now, (caller["id"], party))
        bases = ("evidence",) if service.evidence else ("consents", "logins")
        members = bases if fact == "basis" else (fact,)
        asked = asked | {"context": asked["context"] | {one: good["context"].get(one, {}) for one in members}}
        if fact == "grant":
            if "attempt" in good["context"]:
                asked["context"].setdefault("attempt", 1)
            if best := good["context"].get("evidence"):
                permitted = {name: best[name] for name in ("country", "procedure")}
                asked["context"]["evidence"] = asked["context"].get("evidence", best) | permitted
            facts = good["subject"]["properties"] | {"claims": caller["properties"]["claims"]}
            facts["sectors"] += caller["properties"]["sectors"]
            asked["subject"] = caller | {"properties": facts}
        decision = await engine.decide(asked)
    statuses: dict[str, Status] = {
        concern: "fails" if found else "holds" if concern in reached else "not judged"
        for concern, found in reasons.items()
    }
    return Explanation(code, first.revision, statuses, reasons)


def _failing_fact(code: str, service: Service) -> str | None:
    if service.evidence and code in ("NO_LEGAL_BASIS", "PERSON_NOT_VERIFIED", "PREVIEW_REQUIRED"):
        return "basis"
    if code.startswith(("CONSENT_", "LOGIN_")) or code in (
        "PURPOSE_MISMATCH",
        "LEVEL_TOO_LOW",
        "MANDATE_INVALID",
    ):
        return "basis"
    return {"GRANT_INACTIVE": "grant", "RATE_LIMITED": "usage", "ATTEMPTS_USED": "attempt"}.get(code)


def _unreached(code: str) -> set[str]:
    if code == "GRANT_INACTIVE":
        return {"basis", "scope", "request"}
    if code == "RATE_LIMITED":
        return {"basis", "scope"}
    # House rules are heard only once all else holds.
    return set() if code == "POLICY_DENIED" else {"request"}


def _concern(reason: Reason, asked: dict[str, Any]) -> str:
    """Sorts the engine's reason under a heading; it decides nothing."""
    grant, caller = asked["context"].get("grant"), asked["subject"]
    if reason.code == "GRANT_INACTIVE" and grant and "peer" in grant:
        granted_to, facts = (grant["peer"], grant["public_key_thumbprint"]), caller["properties"]
        if granted_to != (facts.get("integrator", caller["id"]), facts["public_key_thumbprint"]):
            return "identity"
    return _CONCERN_OF.get(reason.code, "basis")
