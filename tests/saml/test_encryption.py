from dataclasses import replace

import pytest

from bronpoort.errors import InputError
from bronpoort.saml.encryption import Undecryptable, decrypt, encrypt
from bronpoort.xmldoc.algorithms import EIDAS, ETD, OAEP_MGF1P
from bronpoort.xmldoc.document import Rejected, decode, encode, new, parse, serialise
from bronpoort.xmldoc.names import DS, SAML, XENC
from bronpoort.xmldoc.signing import sign
from tests.support.saml import (
    DV,
    MR,
    NOW,
    XMLNS,
    assert_valid,
    assertion,
    key,
    peer,
    received,
    response,
    xmlsec1,
)

# Debian's xmlsec1 knows only the older form of OAEP.
GCM = replace(EIDAS, transports=(OAEP_MGF1P,))


def identifier(*recipients, **options):
    return encrypt(new(f"{SAML}NameID", "Zoë <1>"), recipients or [peer(DV, key("dv"))], NOW, **options)


def opened(container, *keys, entity_id=DV, allowed=ETD):
    message = received(response(container), key("hm", "ec") if allowed.name == "eIDAS" else None, allowed)
    return decrypt(message, message.element[-1], entity_id, keys or [key("dv")], NOW).element


@pytest.mark.parametrize(("bits", "allowed", "inline"), [(2048, ETD, False), (3072, GCM, True)])
def test_xmlsec1_decrypts_ours_and_we_its(tmp_path, bits, allowed, inline):
    own = key("hm", bits)
    ours = identifier(peer(DV, own, allowed=allowed), inline=inline)
    assert_valid(serialise(ours))
    assert parse(xmlsec1(tmp_path, "--decrypt", serialise(ours), own))[0].text == "Zoë <1>"
    template = identifier(peer(DV, own, allowed=allowed), inline=True)[0]
    for value in template.iter(f"{XENC}CipherValue"):
        value.text = None
    (tmp_path / "plain.xml").write_text(
        f"<saml:EncryptedID {XMLNS}><saml:NameID>theirs</saml:NameID></saml:EncryptedID>"
    )
    options = "--session-key", "aes-256", "--xml-data", "plain.xml", "--node-xpath", "/*/*"
    theirs = parse(xmlsec1(tmp_path, "--encrypt", serialise(template), own, *options))
    assert opened(theirs, own, allowed=allowed).text == "theirs"


def test_each_recipient_opens_its_own_key_also_during_a_rotation():
    def container():
        return identifier(peer(DV, key("dv")), peer(MR, key("hm")))

    assert_valid(serialise(sample := container()))
    assert {each.text for each in sample.iter(f"{XENC}CarriedKeyName")} == {
        sample[0].findtext(f"*/{DS}KeyName")
    }
    assert opened(container(), key("hm"), key("dv")).text == "Zoë <1>"
    assert opened(container(), key("hm"), entity_id=MR).text == "Zoë <1>"
    with pytest.raises(Rejected, match="no EncryptedKey for this recipient"):
        opened(container(), entity_id="urn:other")


def test_attributes_and_signed_assertions():
    attribute = encrypt(assertion().find(f".//{SAML}Attribute"), [peer(DV, key("dv"))], NOW)
    assert_valid(serialise(attribute))
    assert opened(attribute)[0].text == "Zoë & co"
    own = key("hm", 3072)

    def sealed(signer):
        return encrypt(sign(assertion(), signer, EIDAS), [peer(DV, own, allowed=EIDAS)], NOW, inline=True)

    assert_valid(serialise(response(sealed(key("hm", "ec")))))
    assert opened(sealed(key("hm", "ec")), own, allowed=EIDAS).tag == f"{SAML}Assertion"
    with pytest.raises(Undecryptable):
        opened(sealed(own), own, allowed=EIDAS)


@pytest.mark.parametrize(("bits", "allowed"), [(2048, ETD), (3072, EIDAS)])
@pytest.mark.parametrize("part", [0, 1])
def test_every_failure_is_the_same_error(bits, allowed, part):
    def flip(place):
        return lambda value: value[:place] + bytes([value[place] ^ 0x80]) + value[place:][1:]

    for damage in (
        flip(0),
        flip(-1),
        flip(-17),
        lambda value: value[:-1],
        lambda value: value[:16],
        lambda _: b"",
    ):
        container = identifier(peer(DV, key("hm", bits), allowed=allowed))
        value = container[part].find(f"*/{XENC}CipherValue")
        value.text = encode(damage(decode(value.text, "it")))
        with pytest.raises(Undecryptable) as caught:
            opened(container, key("hm", bits), allowed=allowed)
        assert (str(caught.value), caught.value.__context__) == ("the element cannot be decrypted", None)


def test_refusals():
    with pytest.raises(Undecryptable):
        opened(identifier(), key("hm"))
    (disguised := identifier()).tag = f"{SAML}EncryptedAssertion"
    with pytest.raises(Undecryptable):
        opened(disguised)
    with pytest.raises(Rejected, match="under a verified signature"):
        decrypt(received(response()), identifier(), DV, [key("dv")], NOW)
    with pytest.raises(Rejected, match="cipher is not allowed"):
        opened(identifier(), allowed=EIDAS)
    (old := identifier())[1][0].set("Algorithm", f"{XENC[1:-1]}rsa-1_5")
    with pytest.raises(Rejected, match="transport is not allowed"):
        opened(old)
    with pytest.raises(InputError, match="3072"):
        identifier(peer(DV, key("dv"), allowed=EIDAS))
