"""The demo, with one more resource whose clients and answers these tests control."""

import itertools
import shutil
import time
from contextlib import ExitStack, contextmanager
from unittest.mock import patch

import pytest
from joserfc.jwk import RSAKey
from starlette.responses import JSONResponse
from starlette.routing import Route

from bronpoort.errors import Refusal
from bronpoort.fsc.tracing import Trace
from bronpoort.identifiers import is_bsn
from bronpoort.keys.certificates import load_certificates
from bronpoort.keys.jose import public_jwk
from bronpoort.oauth import model
from bronpoort.oauth.errors import OAuthError
from bronpoort.oauth.server import AuthorisationServer
from bronpoort.pages.visit import Stop
from bronpoort.pep.approved import Asker, ask
from tests.support.oauth import Client, new_key, signed
from tests.support.outside import free_port
from tests.support.portal import Citizen
from tests.support.running import running

AUDIENCE = "https://proef.example"
SERVICES = {"eigen": "inkomensverklaring", "controle": "inkomen-verifieren"}
QTSP, QTSP_ID, QTSP_BACK = (
    "Proefzegel <b>B.V.</b>",
    "NTRNL-00000001-PROEFZEGEL",
    f"http://127.0.0.1:{free_port()}/terug?a=1",
)
QTSP_KEYS = new_key(), RSAKey.generate_key(2048)
QUERY = "query ($consent: UUID!) { inkomensgegevens(input: {consentId: $consent, belastingjaren: [2025]}) { verzamelinkomen } }"

_PROVIDER = new_key()
_UNUSED = (bsn for number in itertools.count(999992000) if is_bsn(bsn := str(number)))
_ATTESTED = set()
_WALLET = {
    "WALLET__NAME__NL": "Proef",
    "WALLET__KEY": "pki/zegel.key",
    "WALLET__CERTIFICATE": "pki/zegel.pem",
    "WALLET__WALLET_PROVIDERS": "pki/walletmaker.pem",
}


def attest(holder, typ="oauth-client-attestation+jwt", **changes):
    claims = {"sub": "wallet", "exp": int(time.time()) + 3600, "cnf": {"jwk": holder.as_dict(private=False)}}
    _ATTESTED.add(attestation := signed(_PROVIDER, {"typ": typ}, claims | changes))
    return attestation


class Probe:
    audience = AUDIENCE

    def __init__(self, server, gate, folder):
        self.server, self.gate, self.own = server, gate, Asker("00000099000000000100", "wallet")
        certified = public_jwk(load_certificates(folder / "pki/gemeente.pem")[0])
        self.keys = tuple(key.as_dict(private=False) for key in (*QTSP_KEYS, certified))

    def metadata(self):
        return {"scopes_supported": [*SERVICES]}

    def wanted(self, scopes, details):
        for name in {*scopes, *(one["type"] for one in details)} & SERVICES.keys():
            fields = next((one["fields"] for one in details if "fields" in one), None)
            return model.Wanted(
                service=SERVICES[name], scopes=["bd:ib:2025"], fields=fields, scope=name, details=details
            )
        return None

    async def client(self, client_id, attestation):
        if client_id in ("qtsp", "other", "unlisted"):
            return model.Client(
                id=client_id,
                asker=Asker(QTSP_ID, "verification", ("qtsps",), listed=client_id != "unlisted"),
                name=QTSP,
                methods=("private_key_jwt", "tls_client_auth"),
                redirect_uris=(QTSP_BACK,),
                keys=self.keys,
            )
        if attestation not in _ATTESTED:
            return None
        return model.Client(
            id=client_id,
            asker=self.own,
            name="Proefwallet",
            methods=("attest_jwt_client_auth",),
            redirect_uris=None,
        )

    async def read(self, request):
        try:
            access = await self.server.admit(request, self)
            asked = access.asker, access.wanted.service, access.approval_id, QUERY, Trace.continuing(None)
            return JSONResponse(await ask(self.gate, *asked, attempt=1 if access.asker.listed else None))
        except OAuthError as error:
            return error.response()
        except Refusal as refusal:
            return JSONResponse({"error": refusal.code}, 403)

    async def offer(self, request):
        try:
            if "ticket" not in request.path_params:
                wanted = self.wanted(["eigen"], [])
                return JSONResponse(await self.server.start_approval(self, self.own, wanted, "/proef/aanbod"))
            offer = await self.server.pre_authorise(request, request.path_params["ticket"])
            return JSONResponse(offer and [offer.code, offer.tx_code])
        except Stop as stop:
            return JSONResponse({"error": stop.problem}, stop.status)


@contextmanager
def probed(folder, **environment):
    class WithProbe(AuthorisationServer):
        def __init__(self, parts):
            super().__init__(parts)
            self.probe = Probe(self, parts.gate, folder)
            self.add(self.probe)

        def endpoints(self):
            own = {"": self.probe.read, "/aanbod": self.probe.offer, "/aanbod/{ticket}": self.probe.offer}
            routes = [Route(f"/proef{path}", one, methods=["GET", "POST"]) for path, one in own.items()]
            return [*super().endpoints(), *routes]

    with ExitStack() as stack:
        with patch("bronpoort.server.oauth.AuthorisationServer", WithProbe):
            installation = stack.enter_context(running(folder, **_WALLET, **environment))
        installation.url = installation.config.portal.address(installation.config.server.public_port)
        yield installation


@pytest.fixture(scope="module")
def demo(built_demo, tmp_path_factory):
    with probed(shutil.copytree(built_demo, tmp_path_factory.mktemp("oauth") / "demo")) as installation:
        yield installation


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def citizens(demo, stack):
    return lambda bsn=None: stack.enter_context(Citizen(demo.config.server.client_ca, bsn or next(_UNUSED)))


@pytest.fixture
def citizen(citizens):
    return citizens()


@pytest.fixture
def clients(demo, stack):
    class Asking(Client):
        def push(self, headers=None, **form):
            scope = "controle" if self.redirect_uri == QTSP_BACK else "eigen"
            return super().push(headers, **{"scope": scope, "resource": AUDIENCE} | form)

    ca = demo.config.server.client_ca
    return lambda *given, **named: stack.enter_context(Asking(demo.url, *given, ca=ca, **named))


@pytest.fixture
def wallet(clients):
    key = new_key()
    return clients("wallet", key=key, attestation=attest(key))


@pytest.fixture
def qtsp(clients):
    return clients("qtsp", QTSP_BACK, key=QTSP_KEYS[0])


@pytest.fixture
def later(monkeypatch):
    """Moves the clock of the server and its clients."""
    real = time.time
    return lambda seconds: monkeypatch.setattr(time, "time", lambda: real() + seconds)
