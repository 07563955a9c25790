"""Finding the certificate behind a peer's signature, and judging both."""

import asyncio
import base64
import logging
from collections.abc import AsyncGenerator, Sequence
from contextlib import aclosing, suppress
from typing import Any

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.serialization import Encoding

from bronpoort.fsc.contracts import BAD_SIGNATURE, OTHER_SIGNER, ManagerError
from bronpoort.fsc.contracts_signatures import Kind, Signature, claimed_thumbprint, verify
from bronpoort.fsc.errors import FscError
from bronpoort.fsc.peers import Peer
from bronpoort.keys.certificates import certificate_thumbprint
from bronpoort.keys.trust import Untrusted
from bronpoort.manager.calls import CallFailed, Managers
from bronpoort.manager.store import ContractStore

MAX_CHAIN = 6

_operator = logging.getLogger("bronpoort")


class Signers:
    def __init__(self, store: ContractStore, managers: Managers) -> None:
        self._store, self._trust, self._managers = store, managers.trust, managers

    async def verified(self, compact: str, digest: str, kind: Kind, caller: Peer, address: str) -> Signature:
        thumbprint = claimed_thumbprint(compact, digest, kind)
        problem = f"The Manager of peer {caller.oin} did not give the certificate {thumbprint}."
        async with aclosing(self._chains(thumbprint, caller, address)) as chains:
            async for chain in chains:
                try:
                    await asyncio.to_thread(self._trust.verify, chain)
                    signer = Peer.from_certificate(chain[0])
                except (Untrusted, FscError, ValueError, UnsupportedAlgorithm) as error:
                    # The next place may have the intermediates that this one lacks.
                    problem = f"The certificate behind the signature is not trusted: {error}"
                    continue
                if signer.oin != caller.oin:
                    raise ManagerError(OTHER_SIGNER, f"Peer {caller.oin} sent a signature of {signer.oin}.")
                verify(compact, chain[0])
                return Signature(kind, signer.oin, compact, thumbprint, as_pem(chain))
        raise ManagerError(BAD_SIGNATURE, problem)

    async def _chains(
        self, thumbprint: str, caller: Peer, address: str
    ) -> AsyncGenerator[list[x509.Certificate], None]:
        if thumbprint == caller.certificate_thumbprint:
            yield x509.load_pem_x509_certificates(caller.certificate.encode())
        if stored := await asyncio.to_thread(self._store.chain, thumbprint):
            yield x509.load_pem_x509_certificates(stored.encode())
        try:
            answer = await self._managers.call(caller.oin, address, "GET", "/v1/.well-known/jwks.json")
        except CallFailed as error:
            _operator.warning("the keys of peer %s cannot be fetched: %s", caller.oin, error)
            return
        if chain := _published(answer.content, thumbprint):
            yield chain


def _published(jwks: Any, thumbprint: str) -> list[x509.Certificate] | None:
    """By the certificate's own digest, whatever the key says of itself."""
    keys = jwks.get("keys") if isinstance(jwks, dict) else None
    for key in keys if isinstance(keys, list) else ():
        with suppress(ValueError, TypeError, LookupError, x509.InvalidVersion):
            chain = [x509.load_der_x509_certificate(base64.b64decode(one)) for one in key["x5c"][:MAX_CHAIN]]
            if certificate_thumbprint(chain[0]) == thumbprint:
                return chain
    return None


def as_pem(chain: Sequence[x509.Certificate]) -> str:
    return "".join(certificate.public_bytes(Encoding.PEM).decode() for certificate in chain)
