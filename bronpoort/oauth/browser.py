"""The browser's way: to the consent screen, and from there back with what the person decided."""

import secrets

from starlette.responses import Response

from bronpoort.oauth.parts import Parts
from bronpoort.oauth.pushing import pushed_key
from bronpoort.oauth.redirects import with_query
from bronpoort.oauth.steps import Grant, Outcome, Question, Steps
from bronpoort.pages.secrets import new_secret
from bronpoort.pages.visit import Stop, Visit

TX_CODE_DIGITS = 6


async def authorize(parts: Parts, visit: Visit) -> Response:
    key = pushed_key(visit.query.get("request_uri", ""), visit.query.get("client_id", ""))
    if (question := await parts.steps.pushed.take(key, visit.now)) is None:
        raise Stop(400, "unknown_request")
    visit.choose_language(question.language)
    return visit.redirect(visit.link(await parts.screens.ask(question, visit.now)))


async def conclude(steps: Steps, visit: Visit, question: Question, approval_id: str | None) -> str:
    """Where the browser that answered goes next. In any other browser that address opens nothing."""
    until, ticket, grant = visit.now + question.code_seconds, new_secret(), None
    if approval_id:
        digits = f"{secrets.randbelow(10**TX_CODE_DIGITS):0{TX_CODE_DIGITS}}"
        grant = Grant(
            question=question,
            approval_id=approval_id,
            code=new_secret(),
            tx_code=None if question.pushed else digits,
            token_id=new_secret(),
            redeem_by=until,
        )
        # Kept for as long as its token, which a second use must end.
        await steps.grants.put(grant.code, grant, grant.ends_at)
    await steps.outcomes.put(f"{ticket} {visit.cookie}", Outcome(question, grant), until)
    return visit.link(f"{question.return_path}/{ticket}")


async def outcome_for(parts: Parts, visit: Visit, ticket: str) -> Outcome:
    outcome = await parts.steps.outcomes.get(f"{ticket} {visit.cookie}", visit.now)
    # Going back in the browser must not make a client use its code twice.
    if outcome is None or (outcome.grant and await parts.steps.redemptions(outcome.grant.token_id)):
        raise Stop(404, "unknown_request")
    return outcome


async def return_to_client(parts: Parts, visit: Visit) -> Response:
    outcome = await outcome_for(parts, visit, visit.request.path_params["ticket"])
    if (pushed := outcome.question.pushed) is None:
        raise Stop(404, "unknown_request")
    result = {"code": outcome.grant.code} if outcome.grant else {"error": "access_denied"}
    return visit.redirect(with_query(pushed.redirect_uri, **result, state=pushed.state, iss=parts.issuer))
