"""The portal as the host of the page on which a person previews evidence."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from bronpoort.catalog.assurance import Level
from bronpoort.pages.hosted import HostedVisit
from bronpoort.pages.rendering import Templates, Words
from bronpoort.pages.routing import Handler, page_routes
from bronpoort.pages.secrets import SECRET
from bronpoort.portal import entrance, paths
from bronpoort.portal.parts import Portal
from bronpoort.portal.rendering import TEMPLATES
from bronpoort.portal.visit import Visit


class _Visit(Visit, HostedVisit):
    def __init__(self, portal: Portal, request: Request, templates: Templates) -> None:
        super().__init__(portal, request, templates)
        secret = request.path_params["secret"]
        self.secret = secret if SECRET.fullmatch(secret) else ""

    @property
    def place(self) -> str:
        return self.secret and paths.TO_PREVIEW + self.secret

    @property
    def here(self) -> str:
        return paths.destination(self.place)

    async def login_page(self, needed: Level, template: str, **values: object) -> Response:
        return await entrance.login_page(self, needed, template=template, values=values)


@dataclass(frozen=True, slots=True)
class PortalHost:
    portal: Portal

    def address(self, secret: str) -> str:
        return self.portal.url + paths.PREVIEW.format(secret=secret)

    def routes(self, folder: Path, words: Words, handlers: Mapping[str, Handler[HostedVisit]]) -> list[Route]:
        templates = TEMPLATES.extended(folder, words)

        def begin(request: Request) -> HostedVisit:
            return _Visit(self.portal, request, templates)

        return page_routes(begin, {paths.PREVIEW: handlers})
