"""A STAND-IN for Domibus: the web-service plugin's calls, in memory, with no AS4 and no other side."""

from collections.abc import Callable

from starlette.types import Receive, Scope, Send

from bronpoort.errors import Refusal
from bronpoort.oots.domibus import ebms, soap
from bronpoort.pep.http import headers_of, read_body
from bronpoort.xmldoc.document import Element, Rejected, add, local, one, parse, text

PATH = "/domibus/services/wsplugin"


class _Refused(Exception):
    def __init__(self, code: str, reason: str) -> None:
        self.code, self.reason = code, reason


class AccessPoint:
    """An ASGI app for any path. `on_submit` is told of each message that it takes."""

    def __init__(
        self,
        credentials: tuple[str, str] | None = None,
        on_submit: Callable[[ebms.Message], None] | None = None,
        *,
        list_limit: int = 500,
    ) -> None:
        self._authorization = soap.basic(*credentials) if credentials else None
        self._on_submit, self._list_limit = on_submit, list_limit
        self.pending: dict[str, bytes] = {}
        """What a retrieve answers, by message id."""
        self.submitted: list[ebms.Message] = []
        self.statuses: dict[str, str] = {}
        """Of what was submitted."""

    def deliver(self, message: ebms.Message) -> None:
        """As if another member state had sent it."""
        self.pending[message.header.message_id] = ebms.write(message, "retrieveMessageResponse")

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        headers = headers_of(scope)
        if self._authorization and not soap.is_authorised(headers, self._authorization):
            status, content = 401, _fault("WS_PLUGIN:0002", "wrong user name or password")
        else:
            try:
                status, content = 200, self.answer(await read_body(headers, receive, soap.MAX_BYTES))
            except _Refused as refused:
                status, content = 500, _fault(refused.code, refused.reason)
            except (Refusal, Rejected) as error:
                status, content = 500, _fault("WS_PLUGIN:0005", str(error))
        await soap.respond(send, status, content)

    def answer(self, request: bytes) -> bytes:
        envelope = soap.opened(parse(request, soap.MAX_BYTES))
        body = envelope.body
        match local(str(body.tag)):
            case "listPendingMessagesRequest":
                listed = _answer("listPendingMessagesResponse")
                for message_id in list(self.pending)[: self._list_limit]:
                    add(listed, "messageID", message_id)
                return soap.envelope(listed)
            case "retrieveMessageRequest":
                found = self._pending(body)
                return (
                    self.pending[found]
                    if body.get("markAsDownloaded") == "false"
                    else self.pending.pop(found)
                )
            case "markMessageAsDownloadedRequest":
                del self.pending[found := self._pending(body)]
                return soap.envelope(_answer("markMessageAsDownloadedResponse", messageID=found))
            case "submitRequest":
                return self._submit(ebms.carried_by(envelope))
            case "statusRequestWithAccessPointRole":
                return soap.envelope(_answer("getStatusResponse", self._status(body)))
            case "getErrorsRequestWithAccessPointRole":
                errors = _answer("getMessageErrorsResponse")
                if self._status(body) == "SEND_FAILURE":
                    add(item := add(errors, "item"), "domibusErrorCode", "EBMS_0005")
                    add(item, "errorDetail", "The stand-in has no other side")
                return soap.envelope(errors)
        raise _Refused("WS_PLUGIN:0005", "it lacks this operation")

    def _pending(self, body: Element) -> str:
        if (message_id := text(one(body, "messageID"))) not in self.pending:
            raise _Refused("WS_PLUGIN:0009", f"no message [{message_id}] is pending")
        return message_id

    def _status(self, body: Element) -> str:
        return self.statuses.get(text(one(body, "messageID")), "NOT_FOUND")

    def _submit(self, message: ebms.Message) -> bytes:
        if (message_id := message.header.message_id) in self.statuses:
            raise _Refused("EBMS:0004", f"a message with id [{message_id}] exists")
        self.statuses[message_id] = "ACKNOWLEDGED"
        self.submitted.append(message)
        if self._on_submit:
            self._on_submit(message)
        # Domibus 5.2 adds the second, which its earlier schema lacks.
        entity = str(len(self.submitted))
        return soap.envelope(_answer("submitResponse", messageID=message_id, messageEntityID=entity))


def _answer(name: str, value: str | None = None, /, **children: str) -> Element:
    return soap.operation(soap.PLUGIN + name, value, **children)


def _fault(code: str, reason: str) -> bytes:
    return soap.fault(soap.PLUGIN + "FaultDetail", code, f"Stand-in access point: {reason}")
