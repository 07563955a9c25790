"""The consent screen as the authorisation server uses it."""

import asyncio
from dataclasses import dataclass

from starlette.requests import Request

from bronpoort.oauth.steps import Question, Steps
from bronpoort.portal.parts import Portal
from bronpoort.portal.paths import request_path
from bronpoort.portal.requests import LIFETIME_SECONDS, NO_PARTY, ConsentRequest
from bronpoort.portal.tables import KEPT_SECONDS
from bronpoort.portal.visit import Visit


@dataclass(frozen=True, slots=True)
class PortalScreens:
    portal: Portal
    steps: Steps

    def visit(self, request: Request) -> Visit:
        return Visit(self.portal, request)

    async def ask(self, question: Question, now: int) -> str:
        """The request's row gives it one outcome. What the client sent stays sealed, beside it."""
        request = ConsentRequest(
            party=NO_PARTY,
            service=question.wanted.service,
            scopes=list(question.wanted.scopes),
            return_url="",
            state="",
            language=question.language,
            traceparent=question.traceparent,
            expires_at=now + LIFETIME_SECONDS,
        )
        secret = await asyncio.to_thread(self.portal.requests.add, request, now)
        await self.steps.questions.put(secret, question, request.expires_at + KEPT_SECONDS)
        return request_path(secret)
