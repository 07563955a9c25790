"""A visit to the portal: who is logged in, and which consent request it is about."""

from typing import TYPE_CHECKING

from starlette.requests import Request

from bronpoort.pages import visit
from bronpoort.pages.hosted import Session
from bronpoort.pages.rendering import Templates
from bronpoort.portal import paths
from bronpoort.portal.parts import Portal
from bronpoort.portal.rendering import TEMPLATES

if TYPE_CHECKING:
    from bronpoort.oauth.steps import Question


class Visit(visit.Visit):
    def __init__(self, portal: Portal, request: Request, templates: Templates = TEMPLATES) -> None:
        super().__init__(
            visit.Site("the portal", portal.url, "bronpoort", templates, portal.login.is_test), request
        )
        self.portal = portal
        self.session: Session | None = None
        self.secret = ""
        """Of the consent request that this visit is about."""
        self.question: Question | None = None
        """Set if that request is for an approval."""

    @property
    def place(self) -> str:
        """To come back to after logging in or out."""
        return self.secret

    @property
    def retry_path(self) -> str | None:
        return paths.destination(self.place) if self.place else None

    async def recognise(self) -> Session | None:
        self.session = await self.portal.sessions.find(self.cookie, self.now)
        return self.session
