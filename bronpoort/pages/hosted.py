"""An edge's page on the portal: with the portal's layout, and behind the portal's login."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from starlette.responses import Response
from starlette.routing import Route

from bronpoort.catalog.assurance import Level
from bronpoort.consent.register import Person
from bronpoort.logbook.records import Subject
from bronpoort.pages.rendering import Words
from bronpoort.pages.routing import Handler
from bronpoort.pages.visit import Visit


@dataclass(frozen=True, slots=True)
class Session:
    person: Person
    subject: Subject
    """How the logbook knows the person."""
    level: Level
    by_test_login: bool


class HostedVisit(Visit, ABC):
    secret: str
    """From the page's address. It has the shape of one, and may be anyone's guess."""

    @property
    @abstractmethod
    def here(self) -> str:
        """The page's path."""

    @abstractmethod
    async def recognise(self) -> Session | None:
        """Who is logged in."""

    @abstractmethod
    async def login_page(self, needed: Level, template: str, **values: object) -> Response:
        """After it the browser comes back here. The template extends login.html."""


class Host(Protocol):
    def address(self, secret: str) -> str:
        """The URL of the page that this secret opens."""

    def routes(self, folder: Path, words: Words, handlers: Mapping[str, Handler[HostedVisit]]) -> list[Route]:
        """`handlers` is by method. The templates and words come on top of the portal's."""
