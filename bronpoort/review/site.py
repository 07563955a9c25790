"""The report's files. Their names hold nothing from the catalog."""

import base64
import hashlib
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from importlib.resources import files
from typing import Any, TypeVar

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from bronpoort.review import data, history, leaves, periods, probes, usage
from bronpoort.review.folder import Site
from bronpoort.review.report import Report
from bronpoort.review.words import Words

SERVICES_PER_PAGE = 25
SHEETS_PER_PAGE = 12

_STYLE = files("bronpoort.review").joinpath("templates/style.css").read_text("utf-8")
_STYLE_DIGEST = base64.b64encode(hashlib.sha256(_STYLE.encode()).digest()).decode()
CONTENT_POLICY = (
    f"default-src 'none'; style-src 'sha256-{_STYLE_DIGEST}'; base-uri 'none'; form-action 'none'"
)

_Item = TypeVar("_Item")

_templates = Environment(
    loader=PackageLoader("bronpoort.review"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_templates.filters["total"] = Counter.total
_templates.tests["house_rule"] = lambda name: name.startswith("rules/")
_templates.globals |= {
    "style": Markup(_STYLE),
    "content_policy": CONTENT_POLICY,
    "tables": list(data.TABLES),
    "RELEASED": usage.RELEASED,
    "refusals": usage.refusals,
    "periods": periods,
    "limits": {"values": probes.MAX_VALUES, "leaves": leaves.MAX_VISITED, "compared": history.MAX_COMPARED},
}


def site_of(report: Report) -> Site:
    """The first page holds the whole of a small catalog. What does not fit goes on numbered pages."""
    service_pages = _pages(report.services, SERVICES_PER_PAGE)
    matrix_pages = _pages(report.matrix.sheets, SHEETS_PER_PAGE)
    places = {
        service.service: f"services-{number}" if number > 1 else "index"
        for number, page in enumerate(service_pages, 1)
        for service in page
    }
    shared = {
        "report": report,
        "service_pages": service_pages,
        "matrix_pages": matrix_pages,
        "places": places,
    }
    pages: dict[str, tuple[str, int]] = {"index": ("index", 1), "rego": ("rego", 1)}
    for kind, parts in (("services", service_pages), ("matrix", matrix_pages)):
        pages |= {f"{kind}-{number}": (f"more_{kind}", number) for number in range(2, len(parts) + 1)}
    site: dict[str, Callable[[], bytes]] = {}
    for words, other in ((Words("nl"), Words("en")), (Words("en"), Words("nl"))):
        for page, (template, number) in pages.items():
            values = shared | {"t": words, "other": other, "page": page, "number": number}
            site[words.file(page)] = partial(_render, template, values)
    site |= {f"{name}.csv": partial(data.table_csv, report, name) for name in data.TABLES}
    return site | {"report.json": partial(data.as_json, report)}


def _render(template: str, values: dict[str, Any]) -> bytes:
    return _templates.get_template(f"{template}.html").render(values).encode(errors="replace")


def _pages(items: Sequence[_Item], size: int) -> list[Sequence[_Item]]:
    return [items[start : start + size] for start in range(0, len(items) or 1, size)]
