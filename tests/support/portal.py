"""A citizen without a browser, who knows only what the portal's pages say."""

import html
import re
import ssl
from dataclasses import dataclass, field
from html.parser import HTMLParser
from urllib.parse import parse_qsl, urljoin, urlsplit

import httpx

BSN = "999990019"


@dataclass
class Form:
    action: str
    hidden: dict = field(default_factory=dict)
    boxes: dict = field(default_factory=dict)
    """Whether each starts ticked."""
    level: str | None = None


class _Forms(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.base, self.found = str(page.url), []
        self.feed(page.text)

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        if tag == "form":
            self.found.append(Form(urljoin(self.base, given["action"])))
        elif given.get("type") == "hidden":
            self.found[-1].hidden[given["name"]] = given["value"]
        elif given.get("type") == "checkbox":
            self.found[-1].boxes[given["value"]] = "checked" in given
        elif given.get("type") == "radio" and "checked" in given:
            self.found[-1].level = given["value"]


def forms(page, having):
    """Those with this hidden field: `relay` logs in, `shown` answers, `consent` withdraws, `verzoek` logs out."""
    return [form for form in _Forms(page).found if having in form.hidden]


def text_of(page):
    return " ".join(html.unescape(re.sub(r"<style>.*?</style>|<[^>]*>", "", page.text, flags=re.S)).split())


def returned(response):
    """The query that a redirect carries to the dienstverlener."""
    assert response.status_code == 303, text_of(response)
    return dict(parse_qsl(urlsplit(response.headers["location"]).query))


class Citizen:
    """`Citizen(ca).consent(url, untick=["peilDatum"])` gives the address that the browser is sent back to."""

    def __init__(self, ca=None, bsn=BSN):
        self.bsn = bsn
        self.http = httpx.Client(verify=ssl.create_default_context(cafile=ca), trust_env=False, timeout=60)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.http.close()

    def follow(self, response):
        """Through the portal's own redirects, and no further."""
        while response.is_redirect and response.headers["location"].startswith("/"):
            response = self.http.send(response.next_request)
        return response

    def submit(self, form, headers=None, **fields):
        own = urlsplit(form.action)
        headers = {"origin": f"{own.scheme}://{own.netloc}"} | (headers or {})
        return self.http.post(form.action, data=form.hidden | fields, headers=headers)

    def open(self, url, level=None):
        """The page, after logging in if it asks for that."""
        page = self.follow(self.http.get(url))
        for form in forms(page, "relay"):
            return self.follow(self.submit(form, bsn=self.bsn, level=level or form.level))
        return page

    def answer(self, page, answer="yes", untick=(), **fields):
        """An item is named by the end of its path, such as `peilDatum` or `studieschuld.hoofdsom`."""
        [form] = forms(page, "shown")
        off = [[key for key in form.boxes if key.endswith((f".{end}", f":{end}"))] for end in untick]
        assert all(off), f"{untick} are not all among the optional items {list(form.boxes)}"
        ticked = [key for key in form.boxes if not any(key in keys for keys in off)]
        return self.submit(form, **{"answer": answer, "item": ticked} | fields)

    def consent(self, url, untick=(), answer="yes"):
        response = self.answer(self.open(url), answer, untick)
        assert response.status_code == 303, text_of(response)
        return response.headers["location"]

    def overview(self, portal_url):
        """Any URL of the portal will do."""
        return self.open(urljoin(portal_url, "/toestemmingen"))

    def withdraw(self, portal_url):
        """The newest consent that still holds. Returns the page that follows."""
        return self.follow(self.submit(forms(self.overview(portal_url), "consent")[0]))
