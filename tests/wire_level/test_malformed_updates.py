"""RFC 7606: a malformed UPDATE withdraws its routes or ends its session, and is never passed on."""

import pytest

from tests.lab import barrier, eventually
from tests.lab import messages as m
from tests.lab.attributes import attribute, attributes
from tests.lab.nlri import EVPN, FLOW4, IPV4, IPV6, VPN4, pack_prefix
from tests.wire_level.site import Kind, Site

pytestmark = pytest.mark.exabgp

A, A6 = "10.1.0.0/16", "2001:db8:1::/48"
ORIGIN, PATH, HOP, PREFERENCE = "40010100", "400200", "400304c6120001", "40050400000064"
GOOD = ORIGIN + PATH + HOP + PREFERENCE

TREAT_AS_WITHDRAW = {
    "ORIGIN of 3": "40010103" + PATH + HOP + PREFERENCE,
    "long ORIGIN": "4001020000" + PATH + HOP + PREFERENCE,
    "optional ORIGIN": "c0010100" + PATH + HOP + PREFERENCE,
    "no ORIGIN": PATH + HOP + PREFERENCE,
    "no AS_PATH": ORIGIN + HOP + PREFERENCE,
    "no NEXT_HOP": ORIGIN + PATH + PREFERENCE,
    "no attributes": "",
    "unknown segment": ORIGIN + "40020605010000fde9" + HOP + PREFERENCE,
    "empty segment": ORIGIN + "4002020200" + HOP + PREFERENCE,
    "short segment": ORIGIN + "40020602020000fde9" + HOP + PREFERENCE,
    "long NEXT_HOP": ORIGIN + PATH + "400305c612000100" + PREFERENCE,
    "short LOCAL_PREF": ORIGIN + PATH + HOP + "400503000064",
    "short MED": GOOD + "800403000000",
    "transitive MED": GOOD + "c0040400000000",
    "odd COMMUNITIES": GOOD + "c008050000000000",
    "empty COMMUNITIES": GOOD + "c00800",
    "short ORIGINATOR_ID": GOOD + "8009030a0000",
    "odd CLUSTER_LIST": GOOD + "800a050a00000100",
    "empty CLUSTER_LIST": GOOD + "800a00",
    "odd extended communities": GOOD + "c010070002fde8000000",
    "empty extended communities": GOOD + "c01000",
    "odd IPv6 extended communities": GOOD + "c019080000000000000000",
    "odd large communities": GOOD + "c020080000000000000000",
    "last attribute overruns": GOOD + "c0080800000000",
    "stray octets after the last": GOOD + "c008",
    "unknown well-known attribute": GOOD + "40c80100",
    "AS 0 (RFC 7607)": ORIGIN + "400206020100000000" + HOP + PREFERENCE,
}
DISCARDED = {
    "long ATOMIC_AGGREGATE": ("40060100", 6),
    "short AGGREGATOR": ("c007060000fde90a00", 7),
    "AS4_PATH from a four-octet speaker": ("c0110602010000fde9", 17),
}
REACH = m.announcement(IPV6, pack_prefix(A6), b"")[23:]
SESSION_RESET = {
    "withdrawn length overruns": (m.message(m.UPDATE, bytes.fromhex("00ff0000")), {(3, 1)}),
    "attribute length overruns": (m.message(m.UPDATE, bytes.fromhex("000000ff")), {(3, 1)}),
    "no room for the lengths": (m.message(m.UPDATE, b"\0\0"), {(1, 2)}),
    "prefix of 33 bits": (m.update(b"", bytes.fromhex(GOOD), b"\x21" + bytes(5)), {(3, 10)}),
    "short prefix": (m.update(b"", bytes.fromhex(GOOD), b"\x18\x0a"), {(3, 10)}),
    "short withdrawal": (m.update(b"\x18\x0a"), {(3, 10), (3, 1)}),
    "two MP_REACH_NLRI": (m.update(b"", REACH + REACH + attributes()), {(3, 1)}),
    "short MP_REACH_NLRI": (m.update(b"", attribute(0x80, 14, b"\0\2\1") + attributes()), {(3, 9)}),
    "short MP_UNREACH_NLRI": (m.update(b"", attribute(0x80, 15, b"\0\2")), {(3, 9)}),
    "odd next hop": (m.announcement(IPV6, pack_prefix(A6), attributes(), bytes(7)), {(3, 9)}),
    "prefix of 129 bits": (
        m.announcement(IPV6, b"\x81" + bytes(17), attributes()),
        {(3, 9), (3, 10)},
    ),
    "VPN route without RD": (
        m.announcement(VPN4, b"\x20\0\6\x41\x0a", attributes()),
        {(3, 9), (3, 10)},
    ),
    "short rule": (m.announcement(FLOW4, b"\x09\1\x08\x0a", attributes()), {(3, 9), (3, 10)}),
    "short EVPN route": (m.announcement(EVPN, b"\2\x21\0", attributes()), {(3, 9), (3, 10)}),
}


def build_site(lab):
    usual = {"families": [IPV4, IPV6, VPN4, FLOW4, EVPN]}
    kinds = {
        "client": Kind(len(SESSION_RESET) + 12, "clients", **usual),
        "heard": Kind(2, "clients", events=True, **usual),
    }
    return Site(lab, kinds)


def update(attributes_in_hex):
    return m.update(b"", bytes.fromhex(attributes_in_hex), pack_prefix(A))


@pytest.mark.parametrize("kind", ["client", "heard"], ids=["alone", "with an API process"])
def test_malformed_attribute_withdraws_the_route(site, kind):
    source, client = site.join(kind), site.join("client")
    for why, malformed in TREAT_AS_WITHDRAW.items():
        source.send(update(GOOD))
        client.wait_route(A)
        client.news()
        source.send(update(malformed))
        barrier(source, client)
        assert client.changes() == ([], [A]), why
    if kind == "heard":
        barrier(source, site.api)
        assert site.api.routes(neighbor=source.address) == set()
    assert source.up


def test_malformed_attribute_withdraws_multiprotocol_routes_too(site):
    source, client = site.several("client", 2)
    source.announce(A6)
    client.wait_route(A6)
    source.announce(A6, more=attribute(0xC0, 16, bytes(9)))
    eventually(lambda: client.routes(IPV6), set())


@pytest.mark.parametrize("kind", ["client", "heard"], ids=["alone", "with an API process"])
def test_harmless_malformed_attributes_and_repeats_are_discarded(site, kind):
    source, client = site.join(kind), site.join("client")
    for why, (malformed, code) in DISCARDED.items():
        source.withdraw(A)
        source.send(update(GOOD + malformed))
        barrier(source, client)
        assert code not in client.route(A).attributes, why
    source.send(update(GOOD + "80040400000001" + "80040400000002"))
    eventually(lambda: client.route(A).attributes.med, 1)
    if kind == "heard":
        barrier(source, site.api)
    assert source.up


def test_malformed_rule_is_not_passed_on(site):
    source, client = site.several("client", 2)
    source.announce(A)
    client.wait_route(A)
    client.news()
    out_of_order = b"\x06\x03\x81\x06\x01\x08\x0a"
    source.send(m.announcement(FLOW4, out_of_order, attributes()))
    source.withdraw(A)
    eventually(client.routes, set())
    assert client.routes(FLOW4) == set()


def test_update_that_cannot_be_delimited_ends_that_session_alone(site):
    client, answers = site.join("client"), {}
    for why, (malformed, _) in SESSION_RESET.items():
        source = site.join("client")
        source.announce(A)
        client.wait_route(A)
        client.news()
        source.send(malformed)
        answers[why] = source.wait_closed()
        eventually(client.routes, set())
        assert client.changes() == ([], [A]), why
    assert {why: got for why, got in answers.items() if got not in SESSION_RESET[why][1]} == {}
