"""The browser's way: to the consent screen, and from there back with what the person decided."""

from starlette.responses import Response

from bronpoort.oauth.parts import Parts
from bronpoort.oauth.pushing import pushed_key
from bronpoort.oauth.redirects import with_query
from bronpoort.oauth.steps import Outcome
from bronpoort.pages.visit import Stop, Visit


async def authorize(parts: Parts, visit: Visit) -> Response:
    key = pushed_key(visit.query.get("request_uri", ""), visit.query.get("client_id", ""))
    if (question := await parts.steps.pushed.take(key, visit.now)) is None:
        raise Stop(400, "unknown_request")
    visit.choose_language(question.language)
    return visit.redirect(visit.link(await parts.screens.ask(question, visit.now)))


async def outcome_for(parts: Parts, visit: Visit, ticket: str) -> Outcome:
    outcome = await parts.steps.outcome(visit, ticket)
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
