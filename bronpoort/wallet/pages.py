"""The citizen's pages: the attestations on offer, and the offer that follows an approval."""

import asyncio
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import segno
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from bronpoort.oauth.server import AuthorisationServer
from bronpoort.pages.rendering import Templates
from bronpoort.pages.routing import page_routes
from bronpoort.pages.visit import Site, Stop, Visit
from bronpoort.wallet import paths
from bronpoort.wallet.metadata import offer_link
from bronpoort.wallet.parts import Provider
from bronpoort.wallet.resource import WalletResource
from bronpoort.wallet.words import WORDS

_TEMPLATES = Templates(Path(__file__).parent / "templates", WORDS, paths=paths)
_PIXELS_PER_MODULE = 4


@dataclass(frozen=True, slots=True)
class Offer:
    link: str
    image: str
    size: int


def _drawn(link: str) -> Offer:
    code = segno.make(link, error="l", micro=False)
    size = int(code.symbol_size(_PIXELS_PER_MODULE)[0])
    return Offer(link, code.png_data_uri(scale=_PIXELS_PER_MODULE), size)


# Only for offers that are the same for everyone: they hold no secret, and anyone may ask for them.
_drawn_once = lru_cache(maxsize=1024)(_drawn)


class _Visit(Visit):
    @property
    def retry_path(self) -> str:
        return paths.HOME


class Pages:
    def __init__(
        self,
        provider: Provider,
        resource: WalletResource,
        server: AuthorisationServer,
        overview: str,
        is_test: bool,
    ) -> None:
        """`overview` is the path where a person withdraws an approval."""
        self._provider, self._resource, self._server, self._overview = provider, resource, server, overview
        self._site = Site("the wallet's pages", provider.url, "bronpoort-wallet", _TEMPLATES, is_test)

    def routes(self) -> list[Route]:
        return page_routes(
            self._visit,
            {
                paths.HOME: {"GET": self._home, "POST": self._ask},
                f"{paths.HOME}/": {"GET": self._home},
                paths.OFFER + "/{ticket}": {"GET": self._offer},
            },
        )

    def _visit(self, request: Request) -> Visit:
        return _Visit(self._site, request)

    async def _home(self, visit: Visit) -> Response:
        provider = self._provider
        attestations = [
            (one, _drawn_once(offer_link(provider.url, (each.id for each in one.configurations))))
            for one in provider.offered.attestations.values()
        ]
        return visit.page(
            "home",
            paths.HOME,
            issuer=provider.name,
            attestations=attestations,
            declined=visit.query.get("melding") == "nee",
            overview=self._overview,
        )

    async def _ask(self, visit: Visit) -> Response:
        attestation = self._provider.offered.attestations.get((await visit.form()).get("type", ""))
        wanted = attestation and self._resource.wanted([one.id for one in attestation.configurations], ())
        if not wanted:
            raise Stop(404, "not_found")
        asker, back = self._provider.asker, paths.OFFER
        return visit.redirect(
            await self._server.start_approval(self._resource, asker, wanted, back, visit.language)
        )

    async def _offer(self, visit: Visit) -> Response:
        ticket = visit.request.path_params["ticket"]
        if (approved := await self._server.pre_authorise(visit.request, ticket)) is None:
            return visit.redirect(visit.link(paths.HOME, melding="nee"))
        if (attestation := self._provider.offered.attestations.get(approved.wanted.service)) is None:
            raise Stop(404, "unknown_request")
        link = offer_link(self._provider.url, approved.wanted.scope.split(), approved)
        return visit.page(
            "offer",
            f"{paths.OFFER}/{ticket}",
            name=attestation.service.name,
            approved=approved,
            link=await asyncio.to_thread(_drawn, link),
            overview=self._overview,
        )
