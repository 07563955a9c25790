"""For whom a statement is encrypted."""

from cryptography import x509

from bronpoort.catalog.etd import Instance
from bronpoort.errors import InputError
from bronpoort.saml.etd.directory import Directory
from bronpoort.saml.peers import Peer, PeerKey
from bronpoort.xmldoc.algorithms import ETD
from bronpoort.xmldoc.document import decode


def recipient(instance: Instance, entity_id: str, directory: Directory) -> Peer:
    """The catalog's certificates go before those in metadata."""
    if not instance.certificates:
        return directory.peer(entity_id, "spsso")
    try:
        keys = [PeerKey(x509.load_der_x509_certificate(decode(one, "it"))) for one in instance.certificates]
    except (ValueError, InputError, x509.InvalidVersion):
        raise InputError(f"a certificate of {instance.id} in the catalog cannot be read") from None
    return Peer(entity_id, ETD, encryption_keys=keys)
