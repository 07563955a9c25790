"""The lender's pages: apply, come back from the portal, see the data, ask again."""

import logging
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any
from urllib.parse import urljoin, urlsplit

import jinja2
from starlette.requests import Request
from starlette.responses import HTMLResponse, PlainTextResponse, RedirectResponse, Response
from starlette.routing import Route, Router

from bronpoort.client import AsyncClient, BadConsentToken, ClientError, Refused, SetupError
from bronpoort.demo.lender import dossier, words
from bronpoort.demo.lender.visits import Visit, Visits

_HERE = Path(__file__).parent
_VISIT_COOKIE, _LANGUAGE_COOKIE = "lender_visit", "lender_language"
_HEADERS = {
    # No form-action: browsers hold the redirect to the portal against it.
    "Content-Security-Policy": "default-src 'none'; style-src 'self'; frame-ancestors 'none'",
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_Page = Callable[[Request], Awaitable[Response]]

_operator = logging.getLogger("bronpoort.lender")


class LenderSite:
    """Serve `app` on `port`. The site's address is that of the `return_url` in the client's file."""

    def __init__(self, client_file: Path) -> None:
        self._client = AsyncClient.from_file(client_file)
        central = self._client.central
        back = urlsplit(central.return_url or "" if central else "")
        if back.path != "/terug" or back.scheme != "http" or back.hostname not in ("localhost", "127.0.0.1"):
            problem = "the lender's site needs a return_url under [central], as http://localhost:PORT/terug"
            raise SetupError(f"{client_file}: {problem}")
        self._origin = f"http://{back.netloc}"
        self.url, self.port = f"{self._origin}/", back.port or 80
        self._visits = Visits()
        self._templates = jinja2.Environment(
            loader=jinja2.FileSystemLoader(_HERE), autoescape=True, undefined=jinja2.StrictUndefined
        )
        pages: list[tuple[str, str, _Page]] = [
            ("GET", "/", self._home),
            ("POST", "/aanvragen", self._apply),
            ("GET", "/terug", self._back),
            ("GET", "/aanvraag", self._application),
            ("POST", "/opnieuw", self._again),
        ]
        routes = [Route(path, self._guarded(page), methods=[method]) for method, path, page in pages]
        style = Response((_HERE / "site.css").read_bytes(), media_type="text/css")
        self.app = Router([*routes, Route("/site.css", style)])

    async def aclose(self) -> None:
        await self._client.aclose()

    def _guarded(self, page: _Page) -> _Page:
        async def guarded(request: Request) -> Response:
            if f"http://{request.headers.get('host')}" != self._origin:
                return _go(self.url)  # The cookie must be for the host that the portal returns to.
            if request.method == "POST" and request.headers.get("origin", self._origin) != self._origin:
                return PlainTextResponse(f"Open this page at {self.url}", 403)
            response = await page(request)
            if request.query_params.get("taal") in words.LANGUAGES:
                response.set_cookie(_LANGUAGE_COOKIE, request.query_params["taal"], httponly=True)
            response.headers.update(_HEADERS)
            return response

        return guarded

    async def _home(self, request: Request) -> Response:
        ending = request.query_params.get("melding")
        return self._render(request, "home.html", ending=ending if ending in words.ENDINGS else None)

    async def _apply(self, request: Request) -> Response:
        try:
            asked = await self._client.request_consent(dossier.SERVICE, language=_language(request))
        except ClientError as error:
            return _failed(error)
        visit = Visit(state=asked.state, portal_url=urljoin(asked.url, "/toestemmingen"))
        self._visits.add(visit)
        response = _go(asked.url)
        response.set_cookie(_VISIT_COOKIE, visit.key, httponly=True, samesite="lax")
        return response

    async def _back(self, request: Request) -> Response:
        visit = self._visit(request) or Visit()
        try:
            consent = await self._client.finish_consent(request.query_params, visit.state)
            visit.pseudonym = self._client.pseudonym(consent.encrypted_pseudonym)
        except BadConsentToken:
            return _go("/?melding=stray")
        except ClientError as error:
            ended = isinstance(error, Refused) and error.code in words.ENDINGS and error.code
            return _go(f"/?melding={ended}") if ended else _failed(error)
        visit.findings = await dossier.gather(self._client, consent)
        visit.consent = consent
        return _go("/aanvraag")

    async def _application(self, request: Request) -> Response:
        visit = self._visit(request)
        if not (visit and visit.consent):
            return _go("/")
        faults = [finding.fault for finding in visit.findings if finding.fault]
        ended = next((fault for fault in faults if fault in words.CONSENT_ENDED), None)
        return self._render(request, "application.html", visit=visit, ended=ended, whole=not faults)

    async def _again(self, request: Request) -> Response:
        if (visit := self._visit(request)) and visit.consent:
            visit.findings = await dossier.gather(self._client, visit.consent)
        return _go("/aanvraag")

    def _visit(self, request: Request) -> Visit | None:
        return self._visits.find(request.cookies.get(_VISIT_COOKIE))

    def _render(self, request: Request, template: str, **values: Any) -> Response:
        page = self._templates.get_template(template)
        return HTMLResponse(page.render(say=words.Speaker(_language(request)), **values))


def _language(request: Request) -> str:
    accepted = [part.strip()[:2].lower() for part in request.headers.get("accept-language", "").split(",")]
    wishes = [request.query_params.get("taal"), request.cookies.get(_LANGUAGE_COOKIE), *accepted]
    return next((wish for wish in wishes if wish and wish in words.LANGUAGES), "nl")


def _go(url: str) -> Response:
    return RedirectResponse(url, 303)


def _failed(error: ClientError) -> Response:
    _operator.error("the lender's site: %s", error)
    return _go("/?melding=failed")
