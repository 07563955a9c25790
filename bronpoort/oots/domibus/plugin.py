"""The client of the web-service plugin, of Domibus 5.1 or later."""

import re
import ssl

import aiohttp

from bronpoort.errors import Unavailable
from bronpoort.identifiers import without_bsns
from bronpoort.oots.domibus import ebms, soap
from bronpoort.xmldoc.document import Element, Rejected, parse
from bronpoort.xmldoc.names import SOAP12

PART = "the access point"

_CHUNK_BYTES = 64 << 10
# Domibus spells its codes in these ways, by version and by call.
_NOT_FOUND = re.compile(r"(DOMIBUS:)?WS_PLUGIN[:_]0009")
_MAX_WORDS = 300


class Fault(Unavailable):
    """Domibus was reached, and refused this call."""

    def __init__(self, code: str, reason: str) -> None:
        self.code = code
        super().__init__(PART, f"it refused the call: {for_log(f'{code} {reason}'.strip())}")


class TooLarge(Rejected):
    pass


def for_log(words: str) -> str:
    """Another party chose them."""
    return ascii(without_bsns(words)[:_MAX_WORDS])


class Plugin:
    """Every call can raise `Unavailable`."""

    def __init__(
        self,
        url: str,
        *,
        credentials: tuple[str, str] | None = None,
        context: ssl.SSLContext | None = None,
        timeout: float = 30,
    ) -> None:
        self._url, self._context, self._timeout = url, context, timeout
        self._headers = {"content-type": soap.MEDIA_TYPE, "accept-encoding": "identity"}
        if credentials:
            self._headers["authorization"] = soap.basic(*credentials)
        self._session: aiohttp.ClientSession | None = None

    async def pending(self) -> list[str]:
        """Domibus cuts the list short at a length that its operator sets."""
        listed = await self._ask("listPendingMessagesRequest", "listPendingMessagesResponse")
        ids = ((one.text or "").strip() for one in listed.iterchildren("messageID"))
        return list(dict.fromkeys(filter(None, ids)))

    async def retrieve(self, message_id: str) -> ebms.Message:
        """It stays pending. `Rejected` if this message cannot be read."""
        request = soap.operation(soap.PLUGIN + "retrieveMessageRequest", messageID=message_id)
        request.set("markAsDownloaded", "false")
        envelope = await self._call(soap.envelope(request), "retrieveMessageResponse", of_a_peer=True)
        message = ebms.carried_by(envelope)
        if message.header.message_id != message_id:
            raise Rejected("the access point gave another message than was asked for")
        return message

    async def mark(self, message_id: str) -> None:
        """Domibus may erase it at once. Another replica may have been first."""
        try:
            await self._ask(
                "markMessageAsDownloadedRequest", "markMessageAsDownloadedResponse", messageID=message_id
            )
        except Fault as fault:
            if not _NOT_FOUND.fullmatch(fault.code):
                raise

    async def submit(self, message: ebms.Message) -> None:
        """Safe to repeat: Domibus sends a message id once."""
        try:
            await self._call(ebms.write(message), "submitResponse")
        except Fault:
            # A duplicate has no code of its own, and its words are no contract.
            if not await self._has(message.header.message_id):
                raise

    async def status(self, message_id: str) -> str:
        """Of a message that we submitted. Without the role, one that Domibus also received is a fault."""
        found = await self._ask(
            "statusRequestWithAccessPointRole",
            "getStatusResponse",
            messageID=message_id,
            accessPointRole="SENDING",
        )
        if not re.fullmatch("[A-Z_]{1,40}", status := (found.text or "").strip()):
            raise Unavailable(PART, "its answer holds no status")
        return status

    async def errors(self, message_id: str) -> list[str]:
        """Why a message that we submitted did not arrive, fit for the log."""
        found = await self._ask(
            "getErrorsRequestWithAccessPointRole",
            "getMessageErrorsResponse",
            messageID=message_id,
            accessPointRole="SENDING",
        )
        each = (f"{one.findtext('domibusErrorCode', '')} {one.findtext('errorDetail', '')}" for one in found)
        return list(dict.fromkeys(for_log(words.strip()) for words in each))[:5]

    async def close(self) -> None:
        if self._session is not None:
            await self._session.close()
            self._session = None

    async def _has(self, message_id: str) -> bool:
        try:
            return await self.status(message_id) != "NOT_FOUND"
        except Unavailable:
            return False

    async def _ask(self, request: str, answer: str, /, **children: str) -> Element:
        content = soap.envelope(soap.operation(soap.PLUGIN + request, **children))
        return (await self._call(content, answer)).body

    async def _call(self, request: bytes, answer: str, *, of_a_peer: bool = False) -> soap.Envelope:
        status, media_type, content = await self._exchange(request)
        if status in (401, 403):
            raise Unavailable(PART, f"it refused the user name or password (status {status})")
        if media_type == "multipart/related":
            raise Unavailable(PART, "it answered with MTOM; set wsplugin.mtom.enabled=false")
        try:
            if len(content) > soap.MAX_BYTES:
                raise TooLarge(f"it is larger than the limit of {soap.MAX_BYTES >> 20} MiB")
            envelope = soap.opened(parse(content, soap.MAX_BYTES))
        except Rejected as error:
            if of_a_peer and status == 200 and media_type == "application/soap+xml":
                raise
            raise Unavailable(PART, f"its answer with status {status} is not the plugin's: {error}") from None
        if envelope.body.tag == SOAP12 + "Fault":
            raise _fault(envelope.body)
        if status != 200 or envelope.body.tag != soap.PLUGIN + answer:
            raise Unavailable(PART, f"it answered with status {status} and no {answer}")
        return envelope

    async def _exchange(self, request: bytes) -> tuple[int, str, bytes]:
        try:
            try:
                return await self._post(request)
            except (aiohttp.ServerDisconnectedError, aiohttp.ClientConnectionResetError):
                # It may have closed a kept-alive connection just now. Every call is safe to repeat.
                return await self._post(request)
        except TimeoutError:
            raise Unavailable(PART, f"it did not answer within {self._timeout:g} seconds") from None
        except aiohttp.ClientConnectorCertificateError as error:
            raise Unavailable(PART, f"its certificate is not trusted: {error.certificate_error}") from None
        except aiohttp.ClientConnectorError as error:
            raise Unavailable(
                PART, f"cannot connect to {error.host}:{error.port}: {error.strerror}"
            ) from None
        except (aiohttp.ClientError, OSError) as error:
            raise Unavailable(PART, f"the connection failed: {type(error).__name__}") from None

    async def _post(self, request: bytes) -> tuple[int, str, bytes]:
        if self._session is None:
            self._session = aiohttp.ClientSession(
                connector=aiohttp.TCPConnector(ssl=self._context or True),
                timeout=aiohttp.ClientTimeout(total=self._timeout),
                cookie_jar=aiohttp.DummyCookieJar(),
                auto_decompress=False,
            )
        content = bytearray()
        # A redirect would carry evidence to an address that nobody configured.
        async with self._session.post(
            self._url, data=request, headers=self._headers, allow_redirects=False
        ) as response:
            async for chunk in response.content.iter_chunked(_CHUNK_BYTES):
                content += chunk
                if len(content) > soap.MAX_BYTES:
                    break
        return response.status, response.content_type, bytes(content)


def _fault(fault: Element) -> Fault:
    detail = f"{SOAP12}Detail/*/"
    reason = fault.findtext(detail + "message") or fault.findtext(f"{SOAP12}Reason/{SOAP12}Text", "")
    return Fault(fault.findtext(detail + "code", "").strip(), reason)
