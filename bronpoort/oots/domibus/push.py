"""The BackendService that Domibus pushes to. It only saves waiting: polling finds all the same."""

import logging
from typing import Protocol

from starlette.routing import BaseRoute, Route
from starlette.types import Receive, Scope, Send

from bronpoort.errors import Refusal, Unavailable
from bronpoort.oots.domibus import ebms, soap
from bronpoort.oots.domibus.plugin import for_log
from bronpoort.pep.http import BodyTooLarge, headers_of, read_body
from bronpoort.xmldoc.document import Rejected, one, parse, text

PATH = "/oots/domibus"
USERNAME = "domibus"

_operator = logging.getLogger("bronpoort")


class Recipient(Protocol):
    async def accept(self, message: ebms.Message) -> None:
        """It is on disk when this returns."""

    async def look_at(self, message_id: str) -> None:
        """There is news of a message that we submitted."""

    def wake(self) -> None: ...


def routes(recipient: Recipient, password: str) -> list[BaseRoute]:
    return [Route(PATH, _Backend(recipient, password))]


class _Backend:
    def __init__(self, recipient: Recipient, password: str) -> None:
        self._recipient, self._authorization = recipient, soap.basic(USERNAME, password)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        await soap.respond(send, *await self._answer(scope, receive))

    async def _answer(self, scope: Scope, receive: Receive) -> tuple[int, bytes]:
        headers = headers_of(scope)
        if not soap.is_authorised(headers, self._authorization):
            return _fault(401, "UNAUTHENTICATED", "The user name or password is wrong.")
        if scope["method"] != "POST":
            return _fault(405, "METHOD_NOT_ALLOWED", "Use POST.")
        try:
            content = await read_body(headers, receive, soap.MAX_BYTES)
            await self._take(soap.opened(parse(content, soap.MAX_BYTES)))
        except (Refusal, Rejected) as error:
            _operator.warning("a push from the access point is refused, and left to polling: %s", error)
            self._recipient.wake()
            return _fault(413 if isinstance(error, BodyTooLarge) else 400, "BAD_REQUEST", str(error))
        except Unavailable as error:
            _operator.error("a push from the access point is not stored: %s", error)
            return _fault(500, "UNAVAILABLE", "It could not be stored; try again.")
        # Domibus reads the answer as SOAP, so an empty one will not do.
        return 200, soap.envelope(None)

    async def _take(self, envelope: soap.Envelope) -> None:
        tag = str(envelope.body.tag)
        match tag.removeprefix(soap.BACKEND) if tag.startswith(soap.BACKEND) else None:
            case "submitRequest":
                await self._recipient.accept(ebms.carried_by(envelope))
            case "receiveSuccess":
                self._recipient.wake()
            case "sendSuccess" | "sendFailure" | "messageStatusChange":
                await self._recipient.look_at(text(one(envelope.body, "messageID")))
            case "receiveFailure":
                named = for_log(text(one(envelope.body, "messageID")))
                _operator.warning("the access point could not receive message %s; see its log", named)
            case "delete" | "deleteBatch":
                pass
            case _:
                # Such as `submitMessage`, which lacks the header. Domibus counts a success as a download.
                raise Rejected("this is no operation of the BackendService")


def _fault(status: int, code: str, reason: str) -> tuple[int, bytes]:
    return status, soap.fault(soap.BACKEND + "BackendFaultDetail", code, reason, by_sender=status < 500)
