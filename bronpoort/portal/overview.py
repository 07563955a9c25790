"""Mijn toestemmingen: a person's consents, what was fetched under them, and withdrawing one."""

import asyncio
from dataclasses import dataclass

from starlette.responses import Response

from bronpoort.catalog.assurance import Level, reaches
from bronpoort.catalog.attributes import ATTRIBUTES_BY_FIELD, LOGIN_QUERY
from bronpoort.catalog.model import Service, Text
from bronpoort.catalog.reader import Catalog
from bronpoort.consent.register import LEASE_SECONDS, Consent
from bronpoort.pages.secrets import digest
from bronpoort.pages.visit import Stop
from bronpoort.pep.releases import Releases
from bronpoort.portal import paths
from bronpoort.portal.entrance import login_page
from bronpoort.portal.journal import record_of, try_to_log
from bronpoort.portal.screen import Section, sections_of, source_name
from bronpoort.portal.visit import Visit

PAGE_SIZE = 10

_PSEUDONYM = Text(nl="Pseudoniem", en="Pseudonym")
_IDENTIFIERS = {
    "specifiekPseudoniem": _PSEUDONYM,
    "versleuteldPseudoniem": _PSEUDONYM,
    "versleuteldBsn": Text(nl="BSN"),
}


@dataclass(frozen=True, slots=True)
class Fetch:
    time: int
    source: Text
    labels: list[Text]
    integrator: str | None


@dataclass(frozen=True, slots=True)
class Card:
    handle: str
    consent: Consent
    party: str
    name: Text
    purpose: Text | None
    status: str
    sections: tuple[Section, ...]
    unlisted: list[str]
    """Agreed to, and since gone from the catalog."""
    at_login: list[Text]
    """What a standing consent covers."""
    fetches: list[Fetch] | None
    """None if this viewing could not be put on record."""
    more: bool
    unreachable: list[Text]


async def show(visit: Visit) -> Response:
    portal, session = visit.portal, await visit.recognise()
    catalog = portal.gate.policy.catalog
    lenient = any(
        (one.assurance == "low" and not one.basis.law) or _has_low_login(one)
        for one in catalog.services.values()
    )
    needed: Level = "low" if lenient else "substantial"
    if not (session and reaches(session.level, needed)):
        return await login_page(visit, needed)
    held = await portal.register.of_person(session.person)
    seen = [one for one in held if reaches(session.level, _level_for(catalog, one))]
    seen.sort(key=lambda one: _status(one, visit.now) != "active")
    last = max(1, -(-len(seen) // PAGE_SIZE))
    number = next((one for one in range(1, last + 1) if str(one) == visit.query.get("pagina")), 1)
    shown = seen[(number - 1) * PAGE_SIZE : number * PAGE_SIZE]
    # Without a logbook the list is still shown, or nobody could withdraw.
    on_record = await try_to_log(visit, record_of(visit, "consent view", shown=len(shown)))
    histories = await asyncio.gather(*map(portal.releases, shown)) if on_record else [None] * len(shown)
    just = visit.query.get("ingetrokken")
    withdrawn = (one for one in seen if one.revoked_at is not None and _handle(one) == just)
    return visit.page(
        "overview",
        paths.OVERVIEW,
        cards=[_card(visit, catalog, *pair) for pair in zip(shown, histories, strict=True)],
        withdrawn=next((_card(visit, catalog, one, None) for one in withdrawn), None),
        partial=not reaches(session.level, "substantial"),
        number=number,
        last=last,
    )


async def withdraw(visit: Visit) -> Response:
    handle, portal = (await visit.form()).get("consent"), visit.portal
    if (session := await visit.recognise()) is None:
        return visit.redirect(visit.link(paths.OVERVIEW, melding="timed_out"))
    held = await portal.register.of_person(session.person)
    consent = next((one for one in held if _handle(one) == handle), None)
    if consent is None or not reaches(session.level, _level_for(portal.gate.policy.catalog, consent)):
        raise Stop(404, "not_found")
    if await asyncio.to_thread(portal.register.revoke, consent.id, visit.now):
        await try_to_log(
            visit,
            record_of(visit, "consent revoke", consent.service, consent=consent.id, party=consent.party),
        )
    await asyncio.sleep(LEASE_SECONDS)  # Requests that read it just before have then ended, or read it again.
    return visit.redirect(visit.link(paths.OVERVIEW, ingetrokken=handle))


def _handle(consent: Consent) -> str:
    """Keeps the consent's id out of URLs."""
    return digest("consent", consent.id)[:24]


def _level_for(catalog: Catalog, consent: Consent) -> Level:
    """Withdrawing is never harder than giving was."""
    service = catalog.services.get(consent.service)
    if service and consent.is_standing:
        return "low" if _has_low_login(service) else "substantial"
    return "low" if service and service.assurance == "low" else "substantial"


def _has_low_login(service: Service) -> bool:
    return service.login_scope is not None and service.level in ("loa1", "loa2", "loa2plus")


def _status(consent: Consent, now: int) -> str:
    """By the consent's own term: what a catalog cuts short, the next one can bring back."""
    if consent.revoked_at is not None:
        return "withdrawn"
    return "active" if now < consent.expires_at else "expired"


def _login_label(path: str, in_catalog: Text | None) -> Text:
    """An attribute keeps its name when the catalog gives it none, or no longer has it."""
    if in_catalog and in_catalog.nl != path:
        return in_catalog
    if known := ATTRIBUTES_BY_FIELD.get(path.removeprefix(f"{LOGIN_QUERY}.")):
        return Text(nl=known.nl, en=known.en)
    return _IDENTIFIERS.get(path.rpartition(".")[2]) or Text(nl=path)


def _card(visit: Visit, catalog: Catalog, consent: Consent, history: Releases | None) -> Card:
    service = catalog.services.get(consent.service)
    sections = sections_of(catalog, service, consent.scopes, consent.fields) if service else ()
    blocks = [block for section in sections for block in section.blocks]
    labels = {(block.source, item.path): item.label for block in blocks for item in block.items}
    by_path = {path: label for (_, path), label in labels.items()}
    fetches = [
        Fetch(
            one.time,
            source_name(catalog, one.source),
            [
                labels.get((one.source, path)) or Text(nl=path)
                for path in one.fields
                if not path.endswith("__typename")
            ],
            one.integrator and visit.portal.name_of(one.integrator),
        )
        for one in (history.newest if history else ())
    ]
    return Card(
        handle=_handle(consent),
        consent=consent,
        party=consent.party_name or visit.portal.name_of(consent.party),
        name=service.name if service else Text(nl=consent.service),
        purpose=service.purpose if service else None,
        status=_status(consent, visit.now),
        sections=sections,
        unlisted=sorted(set(consent.paths) - by_path.keys()),
        at_login=[_login_label(path, by_path.get(path)) for path in consent.paths if consent.is_standing],
        fetches=fetches if history else None,
        more=bool(history and history.more),
        unreachable=[source_name(catalog, one) for one in history.unreachable] if history else [],
    )
