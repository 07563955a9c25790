"""One request from a browser: its cookie, language and form, and the guarded answer."""

import hmac
import re
import time
from urllib.parse import parse_qsl, urlencode, urlsplit

from starlette.datastructures import ImmutableMultiDict
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response

from bronpoort.errors import Refusal
from bronpoort.pep import http
from bronpoort.portal.parts import Portal
from bronpoort.portal.rendering import STYLE_SOURCE, render
from bronpoort.portal.sessions import Session
from bronpoort.portal.tables import SECRET, digest, new_secret
from bronpoort.portal.words import LANGUAGES

MAX_FORM_BYTES = 256 << 10
MAX_FORM_FIELDS = 5000

_POLICY = f"default-src 'none'; style-src {STYLE_SOURCE}; img-src data:; base-uri 'none'"
_HEADERS = {
    "cache-control": "no-store",
    "cross-origin-resource-policy": "same-origin",
    # Under no-referrer a browser would send "Origin: null" with our own forms.
    "referrer-policy": "same-origin",
    "x-content-type-options": "nosniff",
    "x-frame-options": "DENY",
    "x-robots-tag": "noindex",
}


class Stop(Exception):
    """Ends a visit with a page that has the words `{problem}_title` and `{problem}_text`."""

    def __init__(self, status: int, problem: str, back: str | None = None) -> None:
        self.status, self.problem, self.back = status, problem, back


class Visit:
    def __init__(self, portal: Portal, request: Request) -> None:
        self.portal, self.request, self.query = portal, request, request.query_params
        self.now = int(time.time())
        self.session: Session | None = None
        self.secret = ""
        """Of the consent request that this visit is about."""
        self.leaves_to: list[str] = []
        """Where a form on this page may be redirected."""
        self._cookie_name = "__Host-bronpoort" if portal.secure else "bronpoort"
        sent = request.cookies.get(self._cookie_name, "")
        self._sent_cookie = sent if SECRET.fullmatch(sent) else None
        self.cookie = self._sent_cookie or new_secret()
        self.choose_language(None)

    def choose_language(self, suggested: str | None) -> None:
        """The person's own choice, then the dienstverlener's, then the browser's."""
        accepted = self.request.headers.get("accept-language", "").lower().split(",")
        wishes = (self.query.get("taal"), suggested, *(one.strip()[:2] for one in accepted))
        self.language = next((one for one in wishes if one and one in LANGUAGES), "nl")

    @property
    def csrf_token(self) -> str:
        return digest("form", self.cookie)

    @property
    def browser(self) -> str:
        """Names this browser to a login, without giving the cookie away."""
        return digest("browser", self.cookie)[:32]

    async def recognise(self) -> Session | None:
        self.session = await self.portal.sessions.find(self.cookie, self.now)
        return self.session

    def require_own_page(self) -> None:
        """A client that sends neither header is not a current browser, and is left to the token."""
        headers, own = self.request.headers, self.portal.url
        if headers.get("origin", own) != own or headers.get("sec-fetch-site", "none") not in (
            "same-origin",
            "none",
        ):
            raise Stop(403, "forbidden")

    async def body(self) -> ImmutableMultiDict[str, str]:
        headers = http.headers_of(self.request.scope)
        if not headers.get("content-type", "").lower().startswith("application/x-www-form-urlencoded"):
            raise Stop(415, "malformed")
        try:
            body = await http.read_body(headers, self.request.receive, MAX_FORM_BYTES)
            return ImmutableMultiDict(parse_qsl(body.decode(), max_num_fields=MAX_FORM_FIELDS))
        except (Refusal, ValueError) as error:
            raise Stop(413 if isinstance(error, http.BodyTooLarge) else 400, "malformed") from None

    async def form(self) -> ImmutableMultiDict[str, str]:
        """One that our own page sent, from this browser."""
        self.require_own_page()
        form = await self.body()
        if not hmac.compare_digest(form.get("csrf", "").encode(), self.csrf_token.encode()):
            raise Stop(403, "forbidden")
        return form

    def link(self, path: str, **query: object) -> str:
        return f"{path}?{urlencode({'taal': self.language} | query)}"

    def page(self, template: str, here: str | None, status: int = 200, **values: object) -> Response:
        """`here` is the path that shows it again."""
        html = render(template, self.language, visit=self, here=here, **values)
        # Only a page with a form needs a cookie. A request from another site comes without the one there is.
        return self._guarded(HTMLResponse(html, status), set_cookie=template == "login")

    def redirect(self, location: str, *, cookie: str | None = None) -> Response:
        self.cookie = cookie or self.cookie
        return self._guarded(Response(None, 303, {"location": location}), set_cookie=cookie is not None)

    def _guarded(self, response: Response, *, set_cookie: bool) -> Response:
        # Chromium holds every redirect after a form to form-action, also a dienstverlener's own next one.
        targets = ["'self'", *(["https:"] if self.leaves_to else []), *map(_source, self.leaves_to)]
        policy = f"{_POLICY}; frame-ancestors 'none'; form-action {' '.join(dict.fromkeys(targets))}"
        response.headers.update(_HEADERS | {"content-security-policy": policy})
        # On localhost it would turn every other local server to https too.
        if self.portal.secure and urlsplit(self.portal.url).hostname != "localhost":
            response.headers["strict-transport-security"] = "max-age=31536000"
        if set_cookie and self.cookie != self._sent_cookie:
            response.set_cookie(
                self._cookie_name, self.cookie, secure=self.portal.secure, httponly=True, samesite="lax"
            )
        return response


def _source(url: str) -> str:
    """A policy has no way to write an IPv6 address."""
    parts = urlsplit(url)
    plain = re.fullmatch(r"[A-Za-z0-9.-]+(:[0-9]+)?", parts.netloc)
    return f"{parts.scheme}://{parts.netloc}" if plain else f"{parts.scheme}:"
