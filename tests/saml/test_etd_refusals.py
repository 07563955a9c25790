"""What the wire must not accept."""

import asyncio
import ssl
import zlib
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from urllib.parse import urlencode

import pytest
from starlette.responses import RedirectResponse, Response
from starlette.routing import Route

from bronpoort.catalog.attributes import KVK, PSEUDO
from bronpoort.errors import Unavailable
from bronpoort.keys.certificates import load_certificates
from bronpoort.keys.trust import Trust
from bronpoort.saml import bindings
from bronpoort.saml.etd import names, paths
from bronpoort.saml.etd.answer_writer import AnswerWriter
from bronpoort.saml.etd.back_channel import BackChannel
from bronpoort.saml.etd.messages import enclosing, issued, with_status
from bronpoort.saml.etd.model import Failure, Question, Representation, Request, Statement
from bronpoort.saml.etd.names import XACML
from bronpoort.saml.etd.questions import write_request
from bronpoort.saml.etd.requester import Requester, relay_state_in
from bronpoort.saml.etd.responder import Responder
from bronpoort.saml.etd.wire import Wire
from bronpoort.server.listeners import listening
from bronpoort.xmldoc.algorithms import ETD
from bronpoort.xmldoc.document import MAX_BYTES, Rejected, add, detached, encode, instant, new_id, serialise
from bronpoort.xmldoc.names import DS, SAML, SAMLP
from bronpoort.xmldoc.signing import sign
from tests.support.etd_wire import AD, DV, HM, OTHER, SERVICE, arriving, running_network
from tests.support.outside import free_port
from tests.support.saml import key

pytestmark = pytest.mark.anyio

PERSON = Statement(
    name_id="_a", authority=AD, level="loa3", authenticated_at=1, service_id=SERVICE, user={PSEUDO: "anna"}
)
AGENT = replace(PERSON, representation=Representation(register=AD, concerned={KVK: "99999990"}))
LONG_AGO = timedelta(minutes=-6)


@pytest.fixture(scope="module")
def net(tmp_path_factory):
    with running_network(tmp_path_factory.mktemp("etd")) as network:
        yield network


def request(net, **attributes):
    options = {"as_broker": False, "service_index": None}
    element = write_request(
        DV, net.hm.address(paths.SIGN_ON), Question(level="loa3"), Wire(), datetime.now(UTC), **options
    )
    element.attrib.update(attributes)
    return element


def posted(content):
    return "POST", b"", urlencode({"SAMLRequest": encode(content)}).encode()


async def read(net, element, signer="dv"):
    return await Responder(net.hm).read_request(*posted(serialise(sign(element, key(signer), ETD))))


@pytest.mark.parametrize(
    ("attributes", "reason"),
    [
        ({"Destination": "https://other.example/sso"}, "Destination"),
        ({"AssertionConsumerServiceURL": "https://other.example/acs"}, "return address"),
        ({"AssertionConsumerServiceIndex": "7"}, "return address"),
        ({"AssertionConsumerServiceIndex": "een"}, "return address"),
        ({"IssueInstant": "2999-01-01T00:00:00Z"}, "future"),
    ],
)
async def test_a_request_that_nobody_can_be_answered_for(net, attributes, reason):
    with pytest.raises(Rejected, match=reason):
        await read(net, request(net, **attributes))


async def test_a_request_that_gets_a_status(net):
    unsupported, expired = ("Responder", "RequestUnsupported"), instant(datetime.now(UTC) + LONG_AGO)
    (unknown := request(net)).find(f".//{SAML}AuthnContextClassRef").text = "urn:example:level"
    (better := request(net)).find(f"{SAMLP}RequestedAuthnContext").set("Comparison", "better")
    for element, status in [
        (request(net, IsPassive="1"), unsupported),
        (request(net, ProtocolBinding=names.BY_POST), unsupported),
        (unknown, ("Requester", "RequestUnsupported")),
        (better, ("Requester", "RequestUnsupported")),
        (request(net, IssueInstant=expired), ("Requester", None)),
    ]:
        asked, failure = await read(net, element)
        assert (asked.issuer, failure.code, failure.reason) == (DV, *status)
        with pytest.raises(Rejected, match="used before"):
            await Responder(net.hm).read_request(*posted(serialise(element)))


async def test_a_request_that_is_not_the_senders(net):
    with pytest.raises(Rejected, match="key"):
        await read(net, request(net), signer="other")
    signed = sign(request(net), key("dv"), ETD)
    wrapper = request(net, ForceAuthn="true")
    wrapper.insert(1, detached(signed.find(f"{DS}Signature")))
    wrapper = enclosing(wrapper, add(wrapper, f"{SAMLP}Extensions"), [serialise(signed)])
    bomb = urlencode({"SAMLRequest": encode(zlib.compress(bytes(5_000_000), wbits=-15)), "Signature": "AA=="})
    for arrival, reason in [
        (posted(serialise(request(net))), "not signed"),
        (posted(serialise(wrapper)), "not about the element"),
        (posted(b'<!DOCTYPE a [<!ENTITY b "c">]>' + serialise(signed)), "DTD"),
        (("GET", bomb.encode(), b""), "inflates"),
        (("PUT", b"", b""), "GET or POST"),
        (("GET", b"SAMLart=" + b"AAQA" + b"A" * 55 + b"%3D", b""), "known party"),
    ]:
        with pytest.raises(Rejected, match=reason):
            await Responder(net.hm).read_request(*arrival)
        assert relay_state_in(*arrival) is None


class Answer:
    """From the authentication service to the broker, to be changed and signed again."""

    def __init__(self, net, statement=PERSON, age=timedelta(), role="service", **changes):
        self.net, self.request_id = net, new_id()
        fields = {"id": self.request_id, "issuer": HM, "return_url": net.hm.address(paths.RETURN)} | changes
        asked, readers = (
            Request(**fields, relay_state=None, question=Question()),
            [net.directory.peer(HM, "spsso")],
        )
        self.element = AnswerWriter(AD, key("ad"), Wire(), asked, readers, datetime.now(UTC) + age).write(
            statement, role
        )
        self.assertions = [detached(each) for each in self.element.iterfind(f"{SAML}Assertion")]

    def holding(self, *assertions):
        """In a sound Response of its own."""
        address = {"Destination": self.net.hm.address(paths.RETURN), "InResponseTo": self.request_id}
        response = with_status(issued(f"{SAMLP}Response", AD, datetime.now(UTC), **address))
        self.element = enclosing(response, response, list(map(serialise, assertions)))
        return self

    async def sent(self):
        return arriving(await self.net.ad.send(self.element, HM, "https://hm.example", None))

    async def finish(self, arrival=None, broker=None, peer_id=AD):
        requester = Requester(broker or self.net.hm)
        return await requester.finish(
            *arrival or await self.sent(), peer_id=peer_id, request_id=self.request_id
        )


def signed_again(assertion, signer="ad"):
    assertion.remove(assertion.find(f"{DS}Signature"))
    return sign(assertion, key(signer), ETD) if signer else assertion


@pytest.mark.parametrize(
    ("changes", "outer", "inner"),
    [
        ({"age": LONG_AGO}, "expired", "expired"),
        ({"id": "_other"}, "InResponseTo", "InResponseTo"),
        ({"return_url": "https://other.example"}, "Destination", "Recipient"),
    ],
)
async def test_an_expired_or_misaddressed_answer(net, changes, outer, inner):
    answer = Answer(net, **changes)
    with pytest.raises(Rejected, match=outer):
        await answer.finish()
    with pytest.raises(Rejected, match=inner):
        await answer.holding(*answer.assertions).finish()


@pytest.mark.parametrize(
    ("path", "value", "signer", "reason"),
    [
        (f".//{SAML}Audience", OTHER, "ad", "Audience"),
        (f".//{SAML}AuthnContextClassRef", "urn:example:level", "ad", "level"),
        (f"{SAML}Issuer", HM, "ad", "Issuer"),
        (f"{SAML}Issuer", AD, "other", "key"),
        (f"{SAML}Issuer", AD, None, "not signed"),
    ],
)
async def test_an_assertion_that_does_not_hold(net, path, value, signer, reason):
    answer = Answer(net)
    answer.assertions[0].find(path).text = value
    with pytest.raises(Rejected, match=reason):
        await answer.holding(signed_again(answer.assertions[0], signer)).finish()


async def test_a_replayed_answer(net):
    answer = Answer(net)
    assert (await answer.finish()).user == PERSON.user
    with pytest.raises(Rejected, match="used before"):
        await answer.finish()
    second = Answer(net, id=answer.request_id)
    with pytest.raises(Rejected, match="used before"):
        await answer.holding(*second.assertions).finish()


async def test_advice_is_never_read(net):
    [other] = Answer(net, replace(AGENT, user={PSEUDO: "mallory"}, level="loa4")).assertions[:1]
    answer = Answer(net, replace(PERSON, user={}, advice=(serialise(other).decode(),)), role="broker")
    assert replace(await answer.finish(), advice=()) == replace(PERSON, user={})

    answer = Answer(net)
    genuine = serialise(forged := answer.assertions[0])
    forged.set("ID", new_id())
    forged.remove(forged.find(f"{SAML}AttributeStatement"))
    with pytest.raises(Rejected, match="not about the element"):
        await answer.holding(enclosing(forged, add(forged, f"{SAML}Advice"), [genuine])).finish()


async def test_a_mandate_belongs_to_its_login(net):
    answer, other = Answer(net, AGENT), Answer(net, AGENT)
    login, mandate = answer.assertions
    (denied := detached(mandate)).find(f".//{XACML}Decision").text = "Deny"
    (elsewhere := detached(mandate)).find(f".//*[@AttributeId='{names.SERVICE_ID}']/*").text = f"{SERVICE}1"
    for assertions, reason in [
        ((login, other.assertions[1]), "another login"),
        ((login, signed_again(denied)), "Permit"),
        ((login, other.assertions[0]), "exactly one"),
        ((mandate,), "exactly one"),
        ((login, mandate, other.assertions[1]), "from 1 to 2"),
        ((login, signed_again(elsewhere)), "another service"),
    ]:
        with pytest.raises(Rejected, match=reason):
            await answer.holding(*assertions).finish()


async def test_a_mandate_can_lower_the_level_and_its_absence_shows(net):
    answer = Answer(net, AGENT)
    login, mandate = answer.assertions
    mandate.find(f".//*[@AttributeId='{names.LEVEL_USED}']/*").text = f"{names.CORE}assurance-class:loa2"
    assert (await answer.holding(signed_again(mandate), login).finish()).level == "loa2"
    answer = Answer(net, AGENT)
    assert (await answer.holding(answer.assertions[0]).finish()).representation == Representation(register=AD)


async def test_an_artifact_resolves_once_and_for_one_party(net):
    answer = Answer(net, Failure("Responder"))
    arrival = await answer.sent()
    with pytest.raises(Rejected, match="party that was asked"):
        await answer.finish(arrival, peer_id=HM)
    with pytest.raises(Rejected, match="artifact is unknown"):
        await answer.finish(arrival, net.other)
    outcomes = await asyncio.gather(*(answer.finish(arrival) for _ in range(4)), return_exceptions=True)
    assert outcomes.count(Failure("Responder")) == 1
    assert sum("artifact is unknown" in str(each) for each in outcomes) == 3
    with pytest.raises(Unavailable, match=r"403.*used before"):
        await net.hm.client.call(net.ad.address(paths.ARTIFACT), net.seen[-2])


async def test_the_tls_certificate_must_be_the_signers(net):
    answer = Answer(net)
    arrival = await answer.sent()
    anonymous = BackChannel(ssl.create_default_context(cafile=net.folder / "ca.crt"))
    for client, reason in (
        (net.client("other"), r"403.*not of the party that signed"),
        (anonymous, "failed"),
    ):
        with pytest.raises(Unavailable, match=reason):
            await answer.finish(arrival, replace(net.hm, client=client))
    assert (await answer.finish(arrival)).user == PERSON.user


async def test_only_a_certificate_from_the_metadata_if_so_set(net):
    strict = replace(net.ad, wire=Wire(tls_client="in_metadata"))
    ask = issued(f"{SAMLP}ArtifactResolve", HM, datetime.now(UTC))
    add(ask, f"{SAMLP}Artifact", "AA==")
    envelope = bindings.soap_envelope(await net.hm.signed(ask))
    with pytest.raises(Rejected, match="TLS client"):
        await strict.give(envelope, load_certificates(net.tls("hm")[0])[0])
    assert b"not an artifact" in await strict.give(envelope, key("hm").certificates[0])


async def test_the_back_channel_is_bounded(net):
    async def slow(_):
        await asyncio.sleep(0.3)
        return Response()

    port = free_port()
    base = f"https://127.0.0.1:{port}"
    routes = [Route("/slow", slow, methods=["POST"]), Route("/ok", Response("ok"))]
    routes += [Route("/large", Response(bytes(MAX_BYTES + 1))), Route("/moved", RedirectResponse("/ok"))]
    net.ca.write_crl(net.folder / "ca.crl", load_certificates(net.tls("hm")[0]))
    revoking = net.client("dv", trust=Trust([net.ca.certificate], [net.folder / "ca.crl"]))
    async with listening([net.listener(routes, port)]):
        assert await net.client("dv").call(f"{base}/ok", b"") == b"ok"
        for client, url, body, reason in [
            (net.client("dv", timeout=0.1), f"{base}/slow", b"", "within"),
            (net.client("dv"), f"{base}/large", b"", "more than"),
            (net.client("dv"), f"{base}/moved", b"", "307"),
            (net.client("dv"), f"http://127.0.0.1:{port}/ok", b"", "https only"),
            (revoking, f"{base}/ok", b"", "revoked"),
            (net.client("dv"), net.hm.address(paths.ARTIFACT), bytes(MAX_BYTES + 1), "413"),
            (net.client("dv"), net.hm.address(paths.ARTIFACT), b"<!DOCTYPE a><a/>", "DTD"),
        ]:
            with pytest.raises(Unavailable, match=reason):
                await client.call(url, body)
