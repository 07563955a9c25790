"""Faults in `etd:` that show only beside the rest of the service, or beside other services."""

import base64
from collections.abc import Iterator
from urllib.parse import urlsplit

from cryptography import x509

from bronpoort.catalog.attributes import BSN, IDENTIFIERS, KVK, RSIN
from bronpoort.catalog.etd import OUTBOUND, Etd, Instance
from bronpoort.catalog.model import Service
from bronpoort.catalog.reader import Catalog
from bronpoort.documents import Place
from bronpoort.errors import InputError

_Fault = tuple[Place, str]


def etd_faults(catalog: Catalog) -> Iterator[InputError]:
    taken: dict[tuple[str, str], str] = {}
    for name, service in catalog.services.items():
        if (etd := service.etd) is None:
            continue
        faults = [*_identifier_faults(service, etd), *_outbound_faults(etd)]
        names: list[tuple[Place, str, object]] = [(("uuid",), "definition's UUID", etd.uuid)]
        for index, instance in enumerate(etd.instances):
            place: Place = ("instances", index)
            faults += [(place + inner, why) for inner, why in _instance_faults(service, etd, instance)]
            names.append(((*place, "id"), "ServiceID", instance.id))
            names.append(((*place, "uuid"), "instance's UUID", instance.uuid))
        for place, kind, value in names:
            if other := taken.get((kind, str(value))):
                faults.append((place, f"service '{other}' already has this {kind}. Give each its own."))
            taken.setdefault((kind, str(value)), name)
        yield from (catalog.origins[name].fault(("etd", *place), why) for place, why in faults)


def _identifier_faults(service: Service, etd: Etd) -> Iterator[_Fault]:
    assert service.login_scope is not None
    scope_name, scope = service.login_scope
    for key, owner, sets in (
        ("identifiers", "belanghebbende", etd.identifiers),
        ("user_identifiers", "gebruiker", etd.user_identifiers),
    ):
        for kind in dict.fromkeys(kind for one in sets for kind in one):
            field = f"{owner}.{IDENTIFIERS[kind]}"
            if kind == BSN and service.bsn == "never":
                yield (key,), "this service has no right to a BSN. Take that type out."
            elif field not in scope.fields:
                short = kind.rpartition(":")[2]
                yield (key,), f"the type {short} needs the field '{field}' in scope '{scope_name}'."


def _outbound_faults(etd: Etd) -> Iterator[_Fault]:
    """The berichtenservice takes a company that comes without its RSIN for a sole trader."""
    first = next((set(one) for one in etd.identifiers if {RSIN, KVK} & set(one)), {RSIN})
    if first - {KVK} != {RSIN} and any(one.is_classified(OUTBOUND) for one in etd.instances):
        yield (
            ("identifiers",),
            f"an {OUTBOUND} service asks for the RSIN first, or a company would get a second "
            "identifier abroad. Write [[RSIN], [KvKnr]].",
        )


def _instance_faults(service: Service, etd: Etd, instance: Instance) -> Iterator[_Fault]:
    oin, providers = instance.provider, service.providers
    if instance.intermediates:
        offered = {str(one.uuid): one for one in etd.instances if not one.intermediates}
        if (behind := offered.get(instance.intermediates.lower())) is None:
            yield ("intermediates",), "name the uuid of a dienstaanbieder's instance of this service."
        elif not behind.admits(oin):
            yield ("intermediates",), f"the 'intermediation' of that instance does not admit {oin}."
        if oin not in service.integrators:
            yield ("id",), f"a dienstbemiddelaar is an integrator: add {oin} to 'integrators'."
    elif not providers.sector and oin not in providers.oin:
        yield ("id",), f"nobody could log in here: add {oin} to 'providers'."
    for index, text in enumerate(instance.certificates):
        try:
            x509.load_der_x509_certificate(base64.b64decode(text, validate=True))
        except (ValueError, x509.InvalidVersion):
            yield ("certificates", index), "this is not one certificate, in PEM or as the base64 of its DER."
    for key, address in (("url", instance.url), ("privacy_url", instance.privacy_url)):
        if address and not _is_web_address(address):
            yield (key,), "write an address that starts with https://."


def _is_web_address(text: str) -> bool:
    try:
        parts = urlsplit(text)
    except ValueError:
        return False
    return parts.scheme in ("https", "http") and bool(parts.netloc)
