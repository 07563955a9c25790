"""The whole story in a browser, against any lender's site and the portal that it sends people to."""

import base64
import re
from contextlib import aclosing, asynccontextmanager, contextmanager
from urllib.parse import unquote

from anyio.from_thread import start_blocking_portal

from bronpoort.demo.lender.site import LenderSite
from bronpoort.demo.people import BSN
from bronpoort.server.listeners import Listener, listening
from tests.support.browser import fits_width, serious_findings

DESKTOP, PHONE = {"width": 1100, "height": 800}, {"width": 360, "height": 740}


@contextmanager
def lender_site(client_file):
    """Serve the lender's site from a thread."""

    @asynccontextmanager
    async def served():
        async with (
            aclosing(LenderSite(client_file)) as site,
            listening([Listener(site.app, "127.0.0.1", site.port, None)]),
        ):
            yield site

    with start_blocking_portal() as thread, thread.wrap_async_context_manager(served()) as site:
        yield site


def look(page, pictures, name):
    assert (name, serious_findings(page), fits_width(page)) == (name, [], True)
    if pictures:
        page.screenshot(path=pictures / f"{name}-{page.viewport_size['width']}.png", full_page=True)


def log_in(page):
    page.wait_for_load_state()
    if page.locator("input[name=bsn]").count():
        page.locator("input[name=bsn]").first.fill(BSN)
        with page.expect_navigation():
            page.keyboard.press("Enter")


def press(page, name):
    with page.expect_navigation():
        page.get_by_role("button", name=re.compile(name, re.IGNORECASE)).first.click()


def shown(page, scope, field):
    return page.locator(f'[data-scope="{scope}"] [data-field="{field}"] dd').inner_text().replace("\xa0", " ")


def story(browser, lender_url, viewport=DESKTOP, pictures=None):
    """Apply, consent, see data, withdraw, be refused. Gives all that passed between browser and lender."""
    # The portal may have a certificate from the test CA.
    with browser.new_context(viewport=viewport, locale="nl-NL", ignore_https_errors=True) as context:
        context.set_default_timeout(20_000)
        responses, traffic = [], []
        context.on("response", lambda response: responses.append(response))
        page = context.new_page()

        def note():
            while responses:
                response = responses.pop(0)
                if response.url.startswith(lender_url):
                    request, body = response.request, response.text() if response.status == 200 else ""
                    traffic.append(
                        f"{request.url} {request.all_headers()} {request.post_data} {response.all_headers()} {body}"
                    )

        page.goto(lender_url)
        look(page, pictures, "home")
        note()
        press(page, "Hypotheek aanvragen")
        log_in(page)
        look(page, pictures, "consent")
        page.get_by_role("checkbox", name=re.compile("^Werkgever")).uncheck()
        press(page, "^Ja")

        assert page.url == f"{lender_url}aanvraag"
        assert shown(page, "bd:ib:2025", "verzamelinkomen") == "€ 56.240"
        assert shown(page, "duo:studieschuld", "maandbedrag") == "€ 95"
        assert shown(page, "uwv:inkomen", "brutoJaarinkomen") == "€ 55.600"
        assert shown(page, "uwv:inkomen", "dienstverbanden.werkgever") == "Niet gedeeld"
        assert shown(page, "bkr:registratie", "bedrag") == "€ 2.500"
        assert re.fullmatch("04[0-9A-F]{160}", page.locator("#pseudonym").inner_text())
        look(page, pictures, "data")
        note()

        with context.expect_page() as opened:
            page.get_by_role("link", name="Mijn toestemmingen").click()
        mine = opened.value
        log_in(mine)
        look(mine, pictures, "mine")
        press(mine, "intrekken|trek")

        press(page, "Opnieuw opvragen")
        assert "ingetrokken" in page.get_by_role("alert").inner_text()
        assert page.get_by_text("CONSENT_REVOKED").count() == 5 and "€" not in page.content()
        look(page, pictures, "refused")
        note()
    return "\n".join(traffic).encode()


def holds_bsn(content):
    """As text, as UTF-16, in hex, or inside anything that looks like base64."""
    spellings = (BSN.encode(), BSN.encode("utf-16-le"), BSN.encode().hex().encode())
    text = unquote(content.decode("latin-1"))
    inside = (
        base64.urlsafe_b64decode(run[start:] + "A" * (-len(run[start:]) % 4))
        for run in re.findall(r"[A-Za-z0-9_+/-]{12,}", text)
        for start in range(4)
    )
    return any(spelling in part for part in (content, *inside) for spelling in spellings)


def files_with_bsn(paths):
    return [path for path in paths if path.is_file() and holds_bsn(path.read_bytes())]
