"""RFC 9126: the client pushes its whole request, so that the browser carries only a reference to it."""

import re
from typing import Any

import orjson
from starlette.responses import Response

from bronpoort.oauth import paths
from bronpoort.oauth.clients import authenticate
from bronpoort.oauth.dpop import dpop_proof
from bronpoort.oauth.errors import OAuthError, answer
from bronpoort.oauth.exchange import Exchange
from bronpoort.oauth.model import Client, Resource, Wanted
from bronpoort.oauth.parts import Parts
from bronpoort.oauth.redirects import is_redirect_uri
from bronpoort.oauth.steps import PUSHED_SECONDS, Pushed, Question
from bronpoort.pages.secrets import new_secret
from bronpoort.pages.words import LANGUAGES
from bronpoort.pep.approved import may_ask

MAX_DETAILS_BYTES = 8 << 10

_REFERENCE = "urn:ietf:params:oauth:request_uri:"
_DIGEST = re.compile(r"[A-Za-z0-9_-]{43}")
_STATE = re.compile(r"[ -~]{1,2048}")


async def push(parts: Parts, exchange: Exchange) -> Response:
    await exchange.read_form()
    form, now = exchange.form, exchange.now
    if "request" in form or "request_uri" in form:
        raise OAuthError("invalid_request", "Push plain parameters, without 'request' or 'request_uri'.")
    if exchange.required("response_type") != "code":
        raise OAuthError("unsupported_response_type", "The only response_type is 'code'.")
    resource, wanted = _wanted(parts, form)
    exchange.service = wanted.service
    client = await authenticate(parts, exchange, resource)
    proof = dpop_proof(parts, exchange)
    pushed = _pushed(exchange, client, proof.holder if proof else None)
    await may_ask(parts.gate, client.asker, wanted.service, exchange.trace)
    if proof:
        await proof.spend(parts.once)
    wishes = (one[:2].lower() for one in form.get("ui_locales", "").split())
    question = Question(
        audience=resource.audience,
        asker=client.asker,
        name=client.name,
        wanted=wanted,
        traceparent=exchange.trace.traceparent,
        return_path=paths.RETURN,
        language=next((one for one in wishes if one in LANGUAGES), None),
        pushed=pushed,
    )
    reference = _REFERENCE + new_secret()
    await parts.steps.pushed.put(pushed_key(reference, pushed.client_id), question, now + PUSHED_SECONDS)
    return answer({"request_uri": reference, "expires_in": PUSHED_SECONDS}, 201)


def pushed_key(reference: str, client_id: str) -> str:
    """Under another client's id it finds nothing, and spends nothing."""
    return ascii((reference, client_id))


def _wanted(parts: Parts, form: dict[str, str]) -> tuple[Resource, Wanted]:
    scopes, details = form.get("scope", "").split(), _details(form.get("authorization_details"))
    named = form.get("resource", "").rstrip("/")
    meant = [one for one in parts.resources.values() if named in ("", one.audience.rstrip("/"))]
    if not meant:
        raise OAuthError("invalid_target", f"The resource must be {' or '.join(parts.resources)}.")
    found = [(one, wanted) for one in meant if (wanted := one.wanted(scopes, details))]
    if len(found) != 1:
        error = "invalid_authorization_details" if details else "invalid_scope"
        raise OAuthError(error, "Ask for one thing that is on offer, by scope or authorization_details.")
    return found[0]


def _details(text: str | None) -> list[dict[str, Any]]:
    if text is None:
        return []
    try:
        details = orjson.loads(text) if len(text.encode()) <= MAX_DETAILS_BYTES else None
        orjson.dumps(details)  # It refuses what is nested too deeply to store.
    except (ValueError, TypeError):
        details = None
    if isinstance(details, list) and all(
        isinstance(one, dict) and isinstance(one.get("type"), str) for one in details
    ):
        return details
    raise OAuthError(
        "invalid_authorization_details",
        f"It must be a JSON list of objects with a 'type', of at most {MAX_DETAILS_BYTES} bytes.",
    )


def _pushed(exchange: Exchange, client: Client, proven_key: str | None) -> Pushed:
    form, uri = exchange.form, exchange.required("redirect_uri")
    if client.redirect_uris is not None and uri not in client.redirect_uris:
        raise OAuthError("invalid_request", "redirect_uri must be, letter for letter, a registered one.")
    if not is_redirect_uri(uri):
        raise OAuthError(
            "invalid_request", "redirect_uri must be https, loopback or an app's scheme, without a fragment."
        )
    if form.get("code_challenge_method") != "S256" or not _DIGEST.fullmatch(form.get("code_challenge", "")):
        raise OAuthError("invalid_request", "Send a code_challenge, with the code_challenge_method S256.")
    if form.get("response_mode", "query") != "query":
        raise OAuthError("invalid_request", "The only response_mode is 'query'.")
    if "state" in form and not _STATE.fullmatch(form["state"]):
        raise OAuthError("invalid_request", "state must be at most 2048 printable ASCII characters.")
    key = form.get("dpop_jkt", proven_key)
    if key and not (_DIGEST.fullmatch(key) and proven_key in (None, key)):
        raise OAuthError("invalid_dpop_proof", "dpop_jkt must be the thumbprint of the DPoP key.")
    return Pushed(
        client_id=client.id,
        redirect_uri=uri,
        state=form.get("state"),
        challenge=form["code_challenge"],
        dpop_key=key,
    )
