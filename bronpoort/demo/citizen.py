"""A test person at the portal's pages, without a browser."""

import html
import re
from urllib.parse import urljoin

import httpx

from bronpoort.errors import BronpoortError

_FORM = re.compile(r'<form[^>]* action="([^"]*)"(.*?)</form>', re.DOTALL)
_INPUT = re.compile(r'<input type="(hidden|checkbox)"[^>]*? name="([^"]*)" value="([^"]*)"')


class Citizen:
    def __init__(self, http: httpx.Client, bsn: str) -> None:
        self._http, self._bsn = http, bsn

    def ask_for(self, wallet_url: str, service: str) -> tuple[str, str]:
        """The offer's link and its transaction code."""
        page = self._submit(self._http.get(wallet_url), "type", type=service)
        text = self._approve(page).text
        link, code = re.search('href="(openid-[^"]*)"', text), re.search(r'id="tx-code">(\w+)', text)
        if not (link and code):
            raise BronpoortError("the portal made no offer")
        return html.unescape(link[1]), code[1]

    def approve(self, url: str) -> str:
        """Says yes to everything. Gives the address that the browser is sent back to."""
        return str(self._approve(self._follow(self._http.get(url))).headers.get("location", ""))

    def accept(self, preview_url: str) -> None:
        self._approve(self._http.get(preview_url), "accept")

    def _approve(self, page: httpx.Response, yes: str = "yes") -> httpx.Response:
        if 'name="relay"' in page.text:
            page = self._submit(page, "relay", bsn=self._bsn, level="high")
        return self._submit(page, "shown", answer=yes)

    def _submit(self, page: httpx.Response, having: str, **typed: str) -> httpx.Response:
        for action, content in _FORM.findall(page.text):
            fields: dict[str, list[str]] = {}
            for _, name, value in _INPUT.findall(content):
                fields.setdefault(name, []).append(html.unescape(value))
            if having in fields:
                url = urljoin(str(page.url), html.unescape(action))
                return self._follow(self._http.post(url, data={**fields, **typed}))
        raise BronpoortError(f"the portal answered {page.status_code}, without the form that was expected")

    def _follow(self, response: httpx.Response) -> httpx.Response:
        while response.next_request and response.headers["location"].startswith("/"):
            response = self._http.send(response.next_request)
        return response
