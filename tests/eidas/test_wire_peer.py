"""The eidas-node package turns SAML into light messages and back, so it reads and writes both of ours."""

import json
import subprocess
from dataclasses import replace

import pytest

from bronpoort.saml.eidas.wire import light_messages
from bronpoort.saml.eidas.wire.light_token import Tokens
from bronpoort.saml.etd.model import Failure
from tests.etd_catalog.support import key_files
from tests.support import eidas_wire
from tests.support.eidas_wire import ANSWER, CONNECTOR, PROXY, QUESTION, SECRET, Pair, message, now, posted
from tests.support.outside import ROOT, missing
from tests.support.saml import key

pytestmark = pytest.mark.anyio
database = eidas_wire.database

OUTCOMES = [ANSWER, Failure("Responder", "AuthnFailed", "Cancelled.")]


@pytest.fixture(scope="module")
def peer():
    home = ROOT / ".tools" / "eidas-node"
    if not (home / "installed").exists():
        missing("the eidas-node package is absent; scripts/setup-peers installs it")
    command = [home / "bin" / "python", "-I", ROOT / "tests" / "eidas_node" / "program.py"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:

        def call(do, **given):
            texts = {
                name: each.decode() if isinstance(each, bytes) else str(each) for name, each in given.items()
            }
            print(json.dumps({"do": do, **texts}), file=process.stdin, flush=True)
            answer = json.loads(process.stdout.readline())
            assert "error" not in answer, answer["error"]
            return answer["result"].encode()

        yield call


def pair_of(folder, database, kind):
    """The package has no key agreement, and cannot sign with RSA-PSS."""
    return Pair(folder, database, kind, keys={"nl-encryption": key_files(folder, key("nl-encryption", 3072))})


def timeless(outcome):
    return (
        outcome
        if isinstance(outcome, Failure)
        else replace(outcome, authenticated_at=ANSWER.authenticated_at)
    )


@pytest.mark.parametrize("kind", ["ec", 3072])
async def test_it_reads_our_saml_and_we_read_its_light(peer, tmp_path, database, kind):
    pair = pair_of(tmp_path, database, kind)
    handoff, sent = await pair.connector.start(QUESTION, "state")
    light = peer("request_to_light", saml=message(handoff), certificate=pair.files["nl"][1], country="XA")
    request, failure = light_messages.read_request(light, "XA", "")
    # It drops RequesterID, and has no metadata to take the provider's country from.
    assert (request.id, request.question) == (
        sent,
        replace(QUESTION, requester_id=None, provider_country="XA"),
    )
    assert "provider's country" in failure.message
    for outcome in OUTCOMES:
        saml = message(await pair.proxy.answer(request := await pair.asked(), outcome))
        light = peer(
            "response_to_light",
            saml=saml,
            certificate=pair.files["xa"][1],
            key=pair.files["nl-encryption"][0],
        )
        assert timeless(light_messages.read_response(light, "XA", request.id, 0)) == outcome


@pytest.mark.parametrize("outcome", OUTCOMES)
async def test_it_reads_our_light_and_we_read_its_saml(peer, tmp_path, database, outcome):
    pair, own_id = pair_of(tmp_path, database, "ec"), f"_{type(outcome).__name__}"
    nl, xa = (dict(zip(("key", "certificate"), pair.files[name], strict=True)) for name in ("nl", "xa"))
    light = light_messages.write_request(QUESTION, own_id, f"{CONNECTOR}/metadata", "state")
    saml = peer("request_to_saml", light=light, destination=f"{PROXY}/sso", **nl)
    request, failure = await pair.proxy.read_request(posted(saml))
    all_required = dict.fromkeys(QUESTION.attributes, True)
    assert (request.question, failure) == (
        replace(QUESTION, requester_id=None, attributes=all_required),
        None,
    )
    light = light_messages.write_response(request, outcome, f"{PROXY}/metadata")
    address = {"audience": request.issuer, "destination": request.return_url}
    saml = peer("response_to_saml", light=light, recipient=pair.files["nl-encryption"][1], **address, **xa)
    assert timeless(await pair.finish(posted(saml), request)) == outcome


def test_tokens_both_ways(peer):
    tokens = Tokens("issuer", SECRET)
    theirs = peer("token_anew", token=tokens.write("one", now()), secret=SECRET)
    assert tokens.read(theirs.decode(), now()).id == "one-anew"
