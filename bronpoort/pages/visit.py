"""One request from a browser: its cookie, language and form, and the guarded answer."""

import hmac
import re
import time
from dataclasses import dataclass
from urllib.parse import parse_qsl, urlencode, urlsplit

from starlette.datastructures import ImmutableMultiDict
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response

from bronpoort.errors import Refusal
from bronpoort.pages.rendering import STYLE_SOURCE, Templates
from bronpoort.pages.secrets import SECRET, digest, new_secret
from bronpoort.pages.words import LANGUAGES
from bronpoort.pep import http

MAX_FORM_BYTES = 256 << 10
MAX_FORM_FIELDS = 5000

_POLICY = f"default-src 'none'; style-src {STYLE_SOURCE}; img-src data:; base-uri 'none'"
_HEADERS = {
    "cache-control": "no-store",
    "pragma": "no-cache",
    "cross-origin-resource-policy": "same-origin",
    # Under no-referrer a browser would send "Origin: null" with our own forms.
    "referrer-policy": "same-origin",
    "x-content-type-options": "nosniff",
    "x-frame-options": "DENY",
    "x-robots-tag": "noindex",
}


class Stop(Exception):
    """Ends a visit with a page that has the words `{problem}_title` and `{problem}_text`."""

    def __init__(self, status: int, problem: str, back: str | None = None, *, final: bool = False) -> None:
        """If `final`, the page does not offer to try again."""
        self.status, self.problem, self.back, self.final = status, problem, back, final


@dataclass(frozen=True, slots=True)
class Site:
    name: str
    """For the operator's log."""
    origin: str
    """As a browser spells it in the Origin header."""
    cookie: str
    """Its name. Sites on one host each need their own."""
    templates: Templates
    is_test: bool = False
    """Every page then says so."""

    @property
    def secure(self) -> bool:
        return self.origin.startswith("https:")


class Visit:
    """A POST from another site comes without the cookie, and a page with a form would then replace it.

    So answer such a POST with a redirect.
    """

    def __init__(self, site: Site, request: Request) -> None:
        self.site, self.request, self.query = site, request, request.query_params
        self.now = int(time.time())
        self.leaves_to: list[str] = []
        """Where a form on this page may be redirected."""
        self._cookie_name = f"__Host-{site.cookie}" if site.secure else site.cookie
        self._needs_cookie = False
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
    def has_cookie(self) -> bool:
        return self._sent_cookie is not None

    @property
    def csrf_token(self) -> str:
        """For a form's field `csrf`."""
        self._needs_cookie = True
        return digest("form", self.cookie)

    @property
    def browser(self) -> str:
        """Names this browser to a login, without giving the cookie away."""
        self._needs_cookie = True
        return digest("browser", self.cookie)[:32]

    @property
    def retry_path(self) -> str | None:
        """Where a person can try again after a `Stop`."""
        return None

    def require_own_page(self) -> None:
        """A client that sends neither header is not a current browser, and is left to the token."""
        headers, own = self.request.headers, self.site.origin
        if headers.get("origin", own) != own or headers.get("sec-fetch-site", "none") not in (
            "same-origin",
            "none",
        ):
            raise Stop(403, "forbidden")

    async def body(self) -> ImmutableMultiDict[str, str]:
        headers = http.headers_of(self.request.scope)
        if http.media_type_of(headers) != "application/x-www-form-urlencoded":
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
        if not hmac.compare_digest(form.get("csrf", "").encode(), digest("form", self.cookie).encode()):
            raise Stop(403, "forbidden")
        return form

    def link(self, path: str, **query: object) -> str:
        return f"{path}?{urlencode({'taal': self.language} | query)}"

    def page(self, template: str, here: str | None, status: int = 200, **values: object) -> Response:
        """`here` is the path that shows it again."""
        html = self.site.templates.render(template, self.language, visit=self, here=here, **values)
        return self._guarded(HTMLResponse(html, status), set_cookie=self._needs_cookie)

    def stopped(self, stop: Stop) -> Response:
        self._needs_cookie = False
        return self.page(
            "message", self.retry_path, stop.status, problem=stop.problem, back=stop.back, final=stop.final
        )

    def redirect(self, location: str, *, cookie: str | None = None) -> Response:
        """With `cookie`, the browser gets that one. Pass the visit's own to make sure that it has it."""
        self.cookie = cookie or self.cookie
        return self._guarded(Response(None, 303, {"location": location}), set_cookie=cookie is not None)

    def _guarded(self, response: Response, *, set_cookie: bool) -> Response:
        # Chromium holds every redirect after a form to form-action, also a dienstverlener's own next one.
        onward = ["https:"] if self.site.secure else ["https:", "http:"]
        targets = ["'self'", *(onward if self.leaves_to else []), *map(_source, self.leaves_to)]
        policy = f"{_POLICY}; frame-ancestors 'none'; form-action {' '.join(dict.fromkeys(targets))}"
        response.headers.update(_HEADERS | {"content-security-policy": policy})
        # On localhost it would turn every other local server to https too.
        if self.site.secure and urlsplit(self.site.origin).hostname != "localhost":
            response.headers["strict-transport-security"] = "max-age=31536000"
        if set_cookie and self.cookie != self._sent_cookie:
            response.set_cookie(
                self._cookie_name, self.cookie, secure=self.site.secure, httponly=True, samesite="lax"
            )
        return response


def _source(url: str) -> str:
    """A policy has no way to write an IPv6 address, and an app's own scheme has no host."""
    parts = urlsplit(url)
    plain = parts.scheme in ("http", "https") and re.fullmatch(r"[A-Za-z0-9.-]+(:[0-9]+)?", parts.netloc)
    return f"{parts.scheme}://{parts.netloc}" if plain else f"{parts.scheme}:"
