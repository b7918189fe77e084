"""A session that we manage frames, fails and reports as one of ExaBGP's own does."""

import socket

import pytest

from tests.lab import barrier, eventually, neighbor, wait_for
from tests.lab import messages as m
from tests.lab.attributes import attributes
from tests.lab.nlri import FLOW4, FLOW6, IPV4, IPV6, VPN4, pack_prefix
from tests.lab.orf import IMMEDIATE, add, block, orf
from tests.wire_level.site import REFRESH, Kind, Site, story

pytestmark = pytest.mark.exabgp

A, B = "10.1.0.0/16", "10.2.0.0/16"
WANTED = orf(IPV4, add(5, f"permit {A}"))
RICH_FAMILIES = [IPV4, IPV6, VPN4, FLOW4, FLOW6, "ipv4 flow-vpn", "ipv4 nlri-mpls", "l2vpn vpls"]
RICH_ROUTES = [
    "10.1.0.0/16 as-path [ 65001 4200000000 ] med 5 origin egp large-community [ 1:2:3 ]",
    "10.2.0.0/16 originator-id 10.0.0.1 cluster-list [ 10.0.0.1 ] community [ no-advertise ]",
    "10.3.0.0/16 attribute [ 0x99 0x80 0x0102 ] atomic-aggregate aggregator ( 65000:10.0.0.1 )",
    "10.4.0.0/16 as-path [ 65000 ] next-hop self",
    "10.5.0.0/22 split /24",
    "10.6.0.0/16 label [ 100 200 ]",
    "10.7.0.0/16 rd 10.0.0.1:1 label 0",
    "10.8.0.0/16 label 3",
    "2001:db8::/32 extended-community [ target:65000:1 0x4300000000000001 ]",
]
RICH_BLOCKS = """
flow {
    route { match { source 10.1.0.0/16; protocol tcp; } then { redirect 10.0.0.9; } }
    route { rd 65000:1; match { destination 10.2.0.0/16; } then { rate-limit 9600; } }
    route { match { destination 2001:db8::/64/32; } then { mark 10; } }
}
l2vpn { vpls site { rd 65000:1; endpoint 5; base 1000; offset 1; size 8; next-hop 10.0.0.1; } }
"""
TELLS = "api { processes [ lab ]; receive { parsed; refresh; open; } send { parsed; update; } }"


def build_site(lab):
    rich = {"families": RICH_FAMILIES, "routes": RICH_ROUTES, "extra": RICH_BLOCKS}
    restarting = "capability { route-refresh; graceful-restart 120; }"
    kinds = {
        "router": Kind(8, routes=[A, B], extra=REFRESH),
        "client": Kind(24, "clients", api=True),
        "rich": Kind(4, **rich),
        "rich external": Kind(2, peer_as=65001, **rich),
        "restarting": Kind(1, routes=[A, B], extra=restarting),
        "watched": Kind(1, routes=[A, B], extra=REFRESH + "\n" + TELLS),
    }
    return Site(lab, kinds)


@pytest.mark.parametrize(
    ("kind", "four_octet"), [("rich", True), ("rich", False), ("rich external", True)]
)
def test_own_routes_are_the_same_through_an_empty_filter(site, kind, four_octet):
    alone = site.join(kind, four_octet=four_octet)
    managed = site.join(kind, four_octet=four_octet, orf=[IPV4])
    managed.refresh()
    for family in RICH_FAMILIES:
        alone.wait_end_of_rib(family)
        managed.wait_end_of_rib(family)
        assert alone.routes(family)
        assert managed.table(family) == alone.table(family)


def test_orf_may_come_an_octet_at_a_time(site):
    router = site.join("router", orf=[IPV4])
    for octet in WANTED:
        router.send(bytes([octet]))
    router.wait_end_of_rib()
    assert router.routes() == {A}


def test_orf_may_come_in_an_extended_message(site):
    router = site.join("router", orf=[IPV4], extended_messages=True)
    entries = [add(n, f"permit 11.{n // 256}.{n % 256}.0/24") for n in range(5000)]
    payload = bytes([IMMEDIATE]) + block(b"".join(entries) + add(5000, f"permit {A}"))
    router.send(m.refresh(payload=payload))
    router.wait_end_of_rib()
    assert router.routes() == {A}


@pytest.mark.parametrize("value", ["", "000100", "000100010240", "00010001014000"])
def test_malformed_orf_capability_costs_no_session(site, value):
    router = site.join("router", capabilities=[(m.ORF, bytes.fromhex(value))])
    eventually(router.routes, {A, B})


@pytest.mark.parametrize(
    ("sent", "answer"),
    [
        (bytes(19), (1, 1)),
        (m.MARKER + b"\0\x12\x04", (1, 2)),
        (m.message(m.UPDATE, bytes(5000)), (1, 2)),
        (m.message(m.ROUTE_REFRESH, b"\0\1\0"), (1, 2)),
        (m.notification(6, 2), None),
    ],
    ids=["marker", "too short", "too long", "short refresh", "notification"],
)
def test_broken_framing_ends_the_session_and_withdraws_its_routes(site, sent, answer):
    source, client = site.several("client", 2)
    source.announce(A)
    client.wait_route(A)
    source.send(m.announcement(IPV4, pack_prefix(B), attributes()), sent)
    assert source.wait_closed() == answer
    eventually(client.routes, set())


def test_second_connection_from_a_neighbor_does_not_disturb_the_first(site):
    source, client = site.several("client", 2)
    source.announce(A)
    client.wait_route(A)
    assert not site.lab.speaker(source.address, connect=False).try_connect()
    barrier(source, client)
    assert client.changes() == ([A], [])


def test_teardown_command_withdraws_the_neighbors_routes(site):
    source, client = site.several("client", 2)
    source.announce(A)
    client.wait_route(A)
    site.api.command(f"neighbor {source.address} teardown 4")
    assert source.wait_closed() == (6, 4)
    eventually(client.routes, set())


def test_client_without_any_capability_gets_and_gives_ipv4_unicast(site):
    bare = site.join("client", families=[], refresh=False, enhanced_refresh=False, four_octet=False)
    client = site.join("client")
    bare.announce(A)
    client.announce(B)
    eventually(lambda: (client.routes(), bare.routes()), ({A}, {B}))


def test_with_graceful_restart_no_borr_comes_before_end_of_rib(site):
    router = site.join("restarting", orf=[IPV4], capabilities=[(64, b"\0\x78")])
    router.refresh()
    router.wait_end_of_rib()
    assert story(router) == ["announce", "announce", "end-of-rib"]


def test_api_process_still_hears_of_plain_refreshes(site):
    router = site.join("watched", orf=[IPV4])
    router.send(WANTED)
    router.round_trip()
    # Not `events`: what ExaBGP 4.2 writes for a refresh is not valid JSON.
    wait_for(lambda: any('"type": "refresh"' in line for line in site.api.lines()), "the event")
    assert router.routes() == {A}


def test_silent_client_is_ended_by_the_hold_timer(site):
    source, client = site.join("client", hold_time=3), site.join("client")
    source.announce(A)
    client.wait_route(A)
    source.send = lambda *_: None
    assert source.wait_closed() == (4, 0)
    eventually(client.routes, set())


def test_session_over_ipv6_has_its_settings_and_its_filter(lab):
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        pytest.skip("there is no IPv6 loopback")
    over_ipv6 = neighbor("::1", families=[IPV6]).replace("address 127.0.0.1", "address ::1")
    toml = '[reflector]\nclients = ["::/64", "127.0.0.2"]\n[neighbor."::1"]\nnext-hop = "self"'
    conf = [over_ipv6, neighbor("127.0.0.2", families=[IPV6])]
    lab.exabgp(conf, toml, env={"exabgp_tcp_bind": "::1 127.0.0.1"})
    source = lab.speaker("127.0.0.2", families=[IPV6])
    router = lab.speaker("::1", to="::1", identifier="10.6.6.6", families=[IPV6], orf=[IPV6])
    source.announce("2001:db8:1::/48", "2001:db8:2::/48")
    router.send(orf(IPV6, add(5, "permit 2001:db8:2::/48")))
    assert router.wait_route("2001:db8:2::/48").next_hop == "::1"
    assert router.routes(IPV6) == {"2001:db8:2::/48"}
