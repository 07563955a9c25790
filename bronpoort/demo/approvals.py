"""What the tour shows of a wallet, a QTSP and another member state. Jan goes through the portal's pages."""

import asyncio
import ssl
from typing import Any
from urllib.parse import parse_qsl, urlencode, urlsplit

import httpx

from bronpoort.client import RelyingParty
from bronpoort.credentials.sdjwt import SdJwt
from bronpoort.demo import people, qtsp
from bronpoort.demo.citizen import Citizen
from bronpoort.demo.edges import WALLET_PROVIDER
from bronpoort.demo.federation import Federation
from bronpoort.demo.procedure.requester import PEOPLE, Reply
from bronpoort.demo.procedure.site import Procedure
from bronpoort.demo.wallet import Wallet
from bronpoort.keys.signing import SigningKey
from bronpoort.wallet import paths

ATTESTATION, VERIFICATION = "inkomensverklaring", "inkomen-verifieren"
SHOWN = ("belastingjaar", "verzamelinkomen")

_VCT = "https://register.example/attestaties/inkomensverklaring"


class Approvals:
    def __init__(self, federation: Federation) -> None:
        config = federation.config
        assert config.portal is not None
        self._folder, self._url = federation.folder, config.portal.address(config.server.public_port)
        self._ca = self._folder / "pki" / "ca.pem"
        self._http = httpx.Client(
            verify=ssl.create_default_context(cafile=self._ca), trust_env=False, timeout=30
        )
        self._jan = Citizen(self._http, people.BSN)
        maker = self._folder / WALLET_PROVIDER
        self._wallet = Wallet(self._http, self._url, SigningKey.load(maker.with_suffix(".key"), maker))

    async def collect(self) -> list[str]:
        """The names of the fields that the wallet now holds."""
        offer = await asyncio.to_thread(self._jan.ask_for, self._url + paths.HOME, ATTESTATION)
        credential = await asyncio.to_thread(self._wallet.collect, *offer)
        return sorted(name for row in SdJwt(credential).claims().get("inkomen", ()) for name in row)

    async def present(self) -> dict[str, Any]:
        """What the lender learns. The wallet calls it within this process; the status list is fetched."""
        pki, wallet = self._folder / "pki", self._wallet
        lender = RelyingParty(
            "https://hypotheekverlener.example/wallet",
            key=pki / "hypotheekverlener.key",
            certificate=pki / "hypotheekverlener.pem",
            issuers=pki / "zegel.pem",
            ca=self._ca,
        )
        claims = [{"path": ["inkomen", None, name]} for name in SHOWN]
        asked = {"id": "inkomen", "format": "dc+sd-jwt", "meta": {"vct_values": [_VCT]}, "claims": claims}
        link, secret = await lender.begin({"credentials": [asked]})
        request_id = dict(parse_qsl(urlsplit(link).query))["request_uri"].rpartition("/")[2]
        request = wallet.read_request((await lender.serve("GET", request_id)).body.decode())
        await lender.serve(
            "POST", request_id, urlencode(wallet.answer(request, wallet.vp_token(request))).encode()
        )
        result = await lender.result(secret)
        return dict(result["inkomen"][0].claims["inkomen"][0]) if result else {}

    async def verify(self, incomes: list[int]) -> list[qtsp.Checked]:
        async def approve(url: str) -> str:
            return await asyncio.to_thread(self._jan.approve, url)

        return await qtsp.tour(self._folder, self._url, self._ca, approve, incomes)

    async def send_abroad(self, procedure: Procedure) -> Reply:
        request_id, preview = await procedure.requester.begin(PEOPLE["jan"], "https://procedure.example/")
        if preview:
            await asyncio.to_thread(self._jan.accept, preview)
        return await procedure.requester.reply(request_id)

    def close(self) -> None:
        self._http.close()
