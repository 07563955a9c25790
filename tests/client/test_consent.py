"""What the browser brings back, with tokens under the running gate's own key."""

import time
from urllib.parse import parse_qs, urlencode

import httpx
import pytest

from bronpoort import client as public
from bronpoort.client._consent import TOKEN_TYPE
from bronpoort.consent import token
from bronpoort.consent.register import Consent
from bronpoort.keys.jose import Signer
from bronpoort.keys.signing import SigningKey
from tests.client.wire import TAX, watch


@pytest.fixture
def signed(served, client):
    def signed(key="tokens", issuer=served.config.fsc.oin, party=client.oin, seconds=60, state="mine"):
        pki, now = served.config.folder / "pki", int(time.time())
        signer = Signer(SigningKey.load(pki / f"{key}.key", pki / f"{key}.pem"))
        consent = Consent("id", party, "aankoop-woning", ["uwv:inkomen"], now, now + seconds, None)
        return {"consent_token": token.sign_token(signer, issuer, consent, b"p", state), "state": "mine"}

    return signed


def test_a_url_or_its_parameters_give_the_consent(client, signed):
    assert TOKEN_TYPE == token.TYPE
    url = f"https://x.example/terug?a=b&{urlencode(signed())}"
    for returned in (signed(), urlencode(signed()), f"{url}#top", f" {url}\n", httpx.URL(url), parse_qs(url)):
        consent = client.finish_consent(returned, "mine")
        assert (consent.id, consent.scopes) == ("id", ("uwv:inkomen",))


def test_arguments_of_the_wrong_kind_are_a_setup_error(client):
    with pytest.raises(public.SetupError, match="must be a dict"):
        client.query(TAX, "{ __typename }", '{"c": 1}')
    with pytest.raises(public.SetupError, match="Sealed"):
        client.open(client.prepare(TAX, "{ __typename }"), {"body": ""})


def test_a_token_that_is_not_this_visitors_is_refused(client, signed):
    paths = watch(client)
    for returned, state, told in [
        (signed(issuer="0" * 20), "mine", "not from"),
        (signed(party="0" * 20), "mine", "another party"),
        (signed(seconds=-1), "mine", "expired"),
        (signed(state="theirs"), "mine", "state"),
        (signed(), "zoë", "state"),
        (signed(state="") | {"state": ""}, "", "state"),
        ({"error": "cancelled", "state": "theirs"}, "mine", "state"),
        ({"state": "mine"}, "mine", "without"),
        ("http://localhost:8446/?melding=stray", "mine", "has no state"),
        ({"state": "mine", "consent_token": client.access_token(TAX)}, "mine", "something else"),
        *[(signed(key="adviseur"), "mine", "does not publish")] * 5,
    ]:
        with pytest.raises(public.BadConsentToken, match=told):
            client.finish_consent(returned, state)
    assert paths.count("/v1/.well-known/jwks.json") == 2


@pytest.mark.parametrize(
    ("error", "kind"),
    [
        ("access_denied", public.ConsentDeclined),
        ("cancelled", public.ConsentCancelled),
        ("expired", public.ConsentRequestExpired),
        ("CONSENT_REVOKED", public.BadConsentToken),
    ],
)
def test_each_ending_has_its_type(client, error, kind):
    with pytest.raises(kind):
        client.finish_consent({"error": error, "state": "mine"}, "mine")
