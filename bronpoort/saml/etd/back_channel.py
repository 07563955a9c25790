"""The outgoing SOAP call, over mutual TLS."""

import ssl
from dataclasses import dataclass
from typing import Any, Protocol

import aiohttp

from bronpoort.errors import BronpoortError, Unavailable
from bronpoort.keys.trust import Trust
from bronpoort.xmldoc.document import MAX_BYTES

PART = "the other SAML party"
SOAP_TYPE = "text/xml; charset=utf-8"

_HEADERS = {
    "content-type": SOAP_TYPE,
    "soapaction": '"http://www.oasis-open.org/committees/security"',
    "accept-encoding": "identity",
}


class Client(Protocol):
    async def call(self, url: str, envelope: bytes) -> bytes:
        """Any failure is `Unavailable`."""


@dataclass(frozen=True, slots=True)
class BackChannel:
    """Each call has its own connection: an artifact resolves once, so a call can never be repeated."""

    context: ssl.SSLContext
    timeout: float = 10
    trust: Trust | None = None
    """For its revocation lists."""

    async def call(self, url: str, envelope: bytes) -> bytes:
        if not url.startswith("https://"):
            raise Unavailable(PART, f"{url}: an artifact is resolved over https only")
        try:
            return await self._post(url, envelope)
        except TimeoutError:
            problem = f"it did not answer within {self.timeout:g} seconds"
        except (aiohttp.ClientError, OSError, ValueError) as error:
            problem = f"the connection failed: {error}"
        except BronpoortError as error:
            problem = str(error)
        raise Unavailable(PART, f"{url}: {problem}")

    async def _post(self, url: str, envelope: bytes) -> bytes:
        content = bytearray()
        async with (
            aiohttp.ClientSession(
                connector=_Unrevoked(self.trust, ssl=self.context, force_close=True),
                timeout=aiohttp.ClientTimeout(total=self.timeout),
                auto_decompress=False,
            ) as session,
            session.post(url, data=envelope, headers=_HEADERS, allow_redirects=False) as response,
        ):
            async for chunk in response.content.iter_any():
                content += chunk
                if len(content) > MAX_BYTES:
                    raise BronpoortError(f"it sent more than {MAX_BYTES} bytes")
        if response.status != 200:
            raise BronpoortError(f"it answered {response.status}: {content[:400].decode(errors='replace')!a}")
        return bytes(content)


class _Unrevoked(aiohttp.TCPConnector):
    def __init__(self, trust: Trust | None, **options: Any) -> None:
        super().__init__(**options)
        self._trust = trust

    async def connect(self, *arguments: Any, **options: Any) -> aiohttp.connector.Connection:
        connection = await super().connect(*arguments, **options)
        if self._trust and connection.transport:
            certificate = connection.transport.get_extra_info("ssl_object").getpeercert(binary_form=True)
            try:
                self._trust.require_unrevoked(ssl.DER_cert_to_PEM_cert(certificate))
            except BronpoortError:
                connection.close()
                raise
        return connection
