"""Opening the XML, and finding the definition behind each instance in it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from cryptography import x509

from bronpoort.errors import InputError
from bronpoort.saml.catalog.names import ESC, ROOT
from bronpoort.saml.peers import PeerKey
from bronpoort.saml.signatures import signed_content
from bronpoort.xmldoc.algorithms import ETD
from bronpoort.xmldoc.document import Element, Rejected, local, parse
from bronpoort.xmldoc.files import MAX_FILE_BYTES, faults_in, read_file
from bronpoort.xmldoc.names import DS


def open_catalog(path: Path, signers: Sequence[x509.Certificate], now: datetime) -> tuple[Element, str]:
    """The root, and `verified`, `unchecked` or `absent` for its signature. With signers, it must verify."""
    with faults_in(path):
        root = parse(read_file(path), MAX_FILE_BYTES)
        if root.tag != ROOT:
            found = "another version" if local(str(root.tag)) == local(ROOT) else shown(local(str(root.tag)))
            raise InputError(f"this is {found}, not a ServiceCatalogue in the namespace {ESC[1:-1]}")
        if not signers:
            return root, "unchecked" if is_signed(root) else "absent"
        if not is_signed(root):
            raise InputError("a certificate is named, but the catalog's signature is empty or absent")
        keys = [PeerKey(certificate) for certificate in signers]
        if not any(key.is_usable(ETD, now) for key in keys):
            raise InputError("the certificate named for it has expired, is not valid yet, or has a weak key")
        try:
            return signed_content(root, keys, ETD, now, whole=True), "verified"
        except Rejected as why:
            problem = why.problem.replace("a key from the sender's metadata", "the certificate named")
            raise InputError(f"{problem}; nothing is imported") from None


def is_signed(element: Element) -> bool:
    return bool(element.findtext(f"{DS}Signature/{DS}SignatureValue", "").strip())


def words(element: Element) -> str:
    """On one line, however the XML was wrapped."""
    return " ".join("".join(map(str, element.itertext())).split())


def values(parent: Element, name: str) -> list[str]:
    return [text for child in parent.iterchildren(ESC + name) if (text := words(child))]


def value(parent: Element, name: str) -> str:
    found = next(parent.iterchildren(ESC + name), None)
    return "" if found is None else words(found)


def shown(text: str) -> str:
    """A stranger's text, fit for a terminal."""
    return repr(text if len(text) <= 120 else f"{text[:120]}...")


@dataclass(frozen=True, slots=True, eq=False)
class Offer:
    """A ServiceInstance, with what the file says around it."""

    id: str
    uuid: str
    oin: str
    provider: Element
    instance: Element


class Contents:
    """UUIDs are in lower case here."""

    def __init__(self, root: Element) -> None:
        self.offers: list[Offer] = []
        self._own: dict[tuple[str, str], Element] = {}
        self._first: dict[str, Element] = {}
        for provider in root.iterchildren(f"{ESC}ServiceProvider"):
            oin = value(provider, "ServiceProviderID")
            for definition in provider.iterchildren(f"{ESC}ServiceDefinition"):
                if uuid := value(definition, "ServiceUUID").lower():
                    self._own.setdefault((oin, uuid), definition)
                    self._first.setdefault(uuid, definition)
            self.offers += [
                Offer(value(each, "ServiceID"), value(each, "ServiceUUID").lower(), oin, provider, each)
                for each in provider.iterchildren(f"{ESC}ServiceInstance")
            ]
        self._by_uuid = {offer.uuid: offer for offer in reversed(self.offers) if offer.uuid}

    def supplier_of(self, offer: Offer) -> Offer | None:
        """The dienstaanbieder's instance, if this is a dienstbemiddelaar's."""
        return self._by_uuid.get(value(offer.instance, "IntermediatedService").lower())

    def definer_of(self, offer: Offer) -> Offer:
        """A dienstbemiddelaar has the dienstaanbieder's definition."""
        return self.supplier_of(offer) or offer

    def definition_uuid(self, offer: Offer) -> str:
        return value(self.definer_of(offer).instance, "InstanceOfService").lower()

    def definition_of(self, offer: Offer) -> Element | None:
        """Providers may share a UUID. A provider's own wording then comes first."""
        uuid = self.definition_uuid(offer)
        return self._own.get((self.definer_of(offer).oin, uuid), self._first.get(uuid))

    def unused_definitions(self) -> Iterator[tuple[str, str]]:
        """Each as its provider and UUID."""
        used = {self.definition_uuid(offer) for offer in self.offers}
        return ((oin, uuid) for oin, uuid in self._own if uuid not in used)
