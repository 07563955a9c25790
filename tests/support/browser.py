"""Pages in a real Chromium, with axe-core."""

import shutil
from contextlib import contextmanager

from tests.support.outside import missing, node_modules

_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@contextmanager
def chromium():
    program = (
        shutil.which("chromium") or shutil.which("chromium-browser") or missing("Chromium is not on PATH")
    )
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=_QUIET)
        try:
            yield browser
        finally:
            browser.close()


def serious_findings(page):
    page.evaluate((node_modules() / "axe-core" / "axe.min.js").read_text())
    violations = page.evaluate("axe.run()")["violations"]
    return [(v["id"], v["nodes"][0]["html"]) for v in violations if v["impact"] in ("serious", "critical")]


def fits_width(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")
