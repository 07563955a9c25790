import ipaddress
import json
import time
import uuid
from types import SimpleNamespace

import pytest
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding, rsa
from hypothesis import given, settings
from hypothesis import strategies as st

from bronpoort.fsc.contracts import ManagerError, new_content, read_content
from bronpoort.fsc.contracts_rules import Rules
from bronpoort.fsc.contracts_signatures import claimed_thumbprint, verify
from bronpoort.fsc.grants import connection_grant_hash
from bronpoort.manager.calls import manager_address, may_call
from tests.manager.support import (
    GROUP,
    INTEGRATOR,
    LENDER,
    SOURCE,
    b64,
    connection,
    content_hash,
    contract,
    grant_hash,
    publication,
)

OTHER = "00000099000000000009"
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.text(max_size=8),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["type", "data", "peer_id"]), inner)
    ),
    max_leaves=5,
)


@pytest.mark.parametrize(
    ("grant", "prefix", "peers"),
    [
        (publication(SOURCE, OTHER), "$1$2$", {SOURCE, OTHER}),
        (connection(LENDER), "$1$3$", {SOURCE, LENDER}),
        (connection(LENDER, offered_for=OTHER), "$1$3$", {SOURCE, LENDER, OTHER}),
        (connection(INTEGRATOR, delegator=LENDER), "$1$4$", {SOURCE, LENDER, INTEGRATOR}),
        (
            connection(INTEGRATOR, delegator=LENDER, offered_for=OTHER),
            "$1$4$",
            {SOURCE, LENDER, INTEGRATOR, OTHER},
        ),
        (publication(SOURCE, OTHER, delegator=LENDER), "$1$5$", {SOURCE, LENDER, OTHER}),
    ],
)
def test_each_kind_of_grant_hashes_as_the_standard_says(grant, prefix, peers):
    written = contract(grant)
    content = read_content(written)
    assert content.grant_hash(content.grants[0]) == grant_hash(written, grant)
    assert grant_hash(written, grant).startswith(prefix)
    assert (content.hash, set(content.peers), content.model_dump()) == (content_hash(written), peers, written)


def test_the_order_of_grants_does_not_change_the_hash():
    written = contract(*(connection(LENDER, name=f"bron.{name}") for name in "abcd"))
    turned = written | {"grants": written["grants"][::-1]}
    assert read_content(written).hash == read_content(turned).hash == content_hash(written)


@pytest.mark.parametrize("delegator", [None, LENDER])
def test_a_configured_grant_hashes_as_it_would_in_a_contract(delegator):
    content = new_content(
        GROUP, [connection(INTEGRATOR, name="a.b", delegator=delegator)], 0, 1, int(time.time())
    )
    assert uuid.UUID(content.iv).version == 7
    assert content.grant_hash(content.grants[0]) == connection_grant_hash(
        group=GROUP,
        iv=uuid.UUID(content.iv),
        peer=INTEGRATOR,
        public_key_thumbprint="ab" * 32,
        provider=SOURCE,
        service_name="a.b",
        delegator=delegator,
    )


@settings(max_examples=150)
@given(st.sampled_from(["iv", "validity", "grants", "hash_algorithm", "outway", "service", "type"]), JSON)
def test_any_other_value_is_refused_with_its_place(member, value):
    grant = connection(LENDER)
    written = contract(grant | {member: value}) if member in grant else contract(grant, **{member: value})
    with pytest.raises(ManagerError, match=r"^contract_content\."):
        read_content(written)


@settings(max_examples=100)
@given(JSON, JSON, st.text(max_size=6))
def test_a_malformed_signature_is_refused(header, thumbprint, tail):
    payload = b64(json.dumps({"contract_content_hash": "$1$1$x", "type": "accept", "signed_at": 1}).encode())
    for head in (header, {"alg": header, "x5t#S256": thumbprint}):
        with pytest.raises(ManagerError):
            claimed_thumbprint(f"{b64(json.dumps(head).encode())}.{payload}.{tail}", "$1$1$x", "accept")


@pytest.mark.parametrize(
    "address",
    [
        "http://a.example:8443",
        "https://a.example",
        "https://u@a.example:443",
        "https://a.example:443/x",
        "https://a.example:443?x",
        "https://a.example:443#",
        "https://a.example:0",
        "https://a.example:65536",
        "https://:443",
        "",
    ],
)
def test_a_manager_address_is_a_host_and_a_port_alone(address):
    assert manager_address(address) is None
    assert manager_address("https://A.example:8443/") == "https://a.example:8443"


def test_which_addresses_count_as_callable():
    """Arithmetic on addresses alone: nothing here connects."""
    inside = [
        "127.0.0.1",
        "::1",
        "0.0.0.0",
        "10.1.2.3",
        "100.64.0.1",
        "fe80::1",
        "fec0::1",
        "fd00::1",
        "224.0.0.1",
        "::ffff:10.1.2.3",
        "64:ff9b::a01:203",
        "2002:a01:203::",
    ]
    assert [ip for ip in inside if may_call(ip, 443, ())] == []
    assert [port for port in (22, 80, 443, 8443) if may_call("2000::1", port, ())] == [443, 8443]
    networks = [ipaddress.ip_network("10.1.0.0/16")]
    assert [ip for ip in inside if may_call(ip, 9000, networks)] == ["10.1.2.3", "::ffff:10.1.2.3"]


def test_a_contract_cannot_repeat_a_configured_grant_which_it_could_not_revoke():
    written = contract(grant := connection(LENDER))
    Rules(SOURCE, GROUP, bool).check(read_content(written), int(time.time()))
    with pytest.raises(ManagerError, match="outside a contract"):
        Rules(SOURCE, GROUP, bool, {grant_hash(written, grant)}).check(
            read_content(written), int(time.time())
        )


def test_rsa_signatures_verify_unless_the_key_is_short():
    signed = b64(b'{"alg":"RS512"}') + "." + b64(b"{}")

    def check(bits):
        key = rsa.generate_private_key(65537, bits)
        verify(
            f"{signed}.{b64(key.sign(signed.encode(), padding.PKCS1v15(), hashes.SHA512()))}",
            SimpleNamespace(public_key=key.public_key),
        )

    check(2048)
    with pytest.raises(ManagerError, match="2048 bits"):
        check(1024)
