"""Steering by Node Target: relayed routes, and ExaBGP's own."""

import pytest

from tests.lab import barrier, eventually
from tests.lab.attributes import DISCARD, node_target, route_target
from tests.lab.nlri import FLOW4, IPV4, IPV6, VPN4, flow, vpn
from tests.lab.orf import add, orf
from tests.wire_level.site import QUIET, REFRESH, Kind, Site, settle

pytestmark = pytest.mark.exabgp

A, B, C = "10.1.0.0/16", "10.2.0.0/16", "10.3.0.0/16"
RULE = flow(A)
FAMILIES = [IPV4, IPV6, VPN4, FLOW4, QUIET]
FIRST = "extended-community [ node-target:10.0.1.1 ]"
STATIC_FLOW = f"flow {{ route {{ match {{ destination {A}; }} then {{ discard; {FIRST}; }} }} }}"


def build_site(lab):
    usual = {"families": FAMILIES, "extra": REFRESH}
    static = [f"{A} {FIRST}", f"{B} extended-community [ node-target-non-transitive:10.0.1.2 ]"]
    static += [f"{C} extended-community [ node-target:10.0.1.2 ]"]
    kinds = {
        "static": Kind(2, "clients", routes=static, families=FAMILIES, extra=STATIC_FLOW),
        "client": Kind(25, "clients", **usual),
        "reflector": Kind(1, "non-clients", **usual),
        "lower reflector": Kind(1, "clients", 'node-target = "all"', **usual),
        "matching non-client": Kind(1, "non-clients", 'node-target = "match"', **usual),
        "served": Kind(15, "clients", api=True, **usual),
        "served unlisted": Kind(5, api=True, **usual),
    }
    return Site(lab, kinds)


@pytest.mark.parametrize("route", [RULE, vpn(A)], ids=["flow", "vpn"])
def test_route_reaches_its_targets_and_follows_a_change_of_them(site, route):
    source, *clients = site.several("client", 4)
    one, two, three = (client.identifier for client in clients)
    key = route.key
    for targets, expected in (
        ([one, two], [([key], []), ([key], []), ([], [])]),
        ([two, three], [([], [key]), ([key], []), ([key], [])]),
        ([], [([key], []), ([key], []), ([key], [])]),
        (["10.9.9.9"], [([], [key]), ([], [key]), ([], [key])]),
    ):
        source.announce(route, targets=targets)
        barrier(source, *clients)
        assert [client.changes() for client in clients] == expected, targets


def test_target_is_the_identifier_in_either_type_whatever_the_reserved_octets(site):
    source, client = site.several("client", 2)
    target = node_target(client.identifier)
    cases = {
        "10.1.0.0/24": (node_target(client.identifier, transitive=False), True),
        "10.1.1.0/24": (target[:6] + b"\xab\xcd", True),
        "10.1.2.0/24": (node_target(client.address), False),
        "10.1.3.0/24": (node_target("0.0.0.0"), False),
        "10.1.4.0/24": (b"\x00\x09" + bytes(6), True),  # Source AS: no Node Target at all
        "10.1.5.0/24": (route_target(65000, 1), True),
    }
    for prefix, (community, _) in cases.items():
        source.announce(prefix, extended=[community])
    barrier(source, client)
    held = {prefix: route.attributes.extended for prefix, route in client.table().items()}
    assert held == {prefix: [community] for prefix, (community, sent) in cases.items() if sent}


def test_other_reflectors_get_routes_with_any_target_but_this_node(site):
    source, matching = site.join("client"), site.join("matching non-client")
    reflectors = site.join("reflector"), site.join("lower reflector")
    source.announce(A, targets=[site.identifier])
    source.announce(B, targets=[site.identifier, "10.9.9.9"])
    source.announce(C, targets=[matching.identifier])
    barrier(source, matching, *reflectors)
    assert [one.routes() for one in (matching, *reflectors)] == [{C}, {B, C}, {B, C}]


def test_no_path_hides_another(site):
    first, second, left, right = site.several("client", 4)
    redirect = bytes.fromhex("8008fde800000001")
    first.announce(RULE, extended=[DISCARD], targets=[left.identifier], local_pref=200)
    second.announce(RULE, extended=[redirect], targets=[right.identifier, first.identifier])
    actions = [one.wait_route(RULE).attributes.extended[0] for one in (left, right, first)]
    assert actions == [DISCARD, redirect, redirect]
    first.withdraw(RULE)
    barrier(first, left, right)
    assert (left.routes(FLOW4), right.routes(FLOW4)) == (set(), {RULE.key})


def test_late_and_returning_clients_get_only_their_own(site):
    source, early = site.several("client", 2)
    source.announce(A, targets=["10.77.0.1"])
    source.announce(B, targets=["10.77.0.2"])
    barrier(source, early)
    late = site.join("client", identifier="10.77.0.1")
    for _ in range(2):
        late.wait_end_of_rib()
        late.round_trip()
        assert late.routes() == {A}
        late.connect()


def test_orf_and_node_target_must_both_permit(site):
    source, client = site.join("client"), site.join("client", orf=[IPV4])
    client.send(orf(IPV4, add(5, f"permit {A}"), add(10, f"permit {B}")))
    source.announce(B, targets=["10.9.9.9"])
    source.announce(A, C, targets=[client.identifier])
    client.wait_route(A)
    settle(client)
    assert client.changes() == ([A], [])
    client.send(orf(IPV4, add(5, f"permit {C}")))
    settle(client)
    assert client.changes() == ([C], [A])


def test_node_target_in_exabgp_conf_steers_static_routes_and_flows(site):
    one, two = site.several("static", 2)
    for client in (one, two):
        client.wait_end_of_rib(IPV4)
        client.wait_end_of_rib(FLOW4)
    assert [(each.routes(), each.routes(FLOW4)) for each in (one, two)] == [
        ({A}, {RULE.key}),
        ({B, C}, set()),
    ]
    assert one.route(A).attributes.extended == [bytes.fromhex("01090a0001010000")]
    assert two.route(B).attributes.extended == [bytes.fromhex("41090a0001020000")]
    assert set(one.route(RULE).attributes.extended) == {DISCARD, node_target(one.identifier)}


@pytest.mark.parametrize(
    ("route", "text"),
    [
        (B, f"route {B} next-hop 198.18.0.1 TARGETS"),
        (flow(B), f"flow route {{ match {{ destination {B}; }} then {{ discard; TARGETS; }} }}"),
        (flow(C), f"flow route destination {C} discard TARGETS"),
        (flow(C), f"flow route destination {C} TARGETS discard"),
        (C, f"attributes next-hop 198.18.0.1 TARGETS nlri {C}"),
    ],
    ids=["route", "flow", "one-line flow", "targets first", "attributes"],
)
def test_api_commands_steer_by_node_target(site, route, text):
    clients, unlisted = site.several("served", 3), site.join("served unlisted")
    one, two, three = (client.identifier for client in clients)
    for targets in ([one], [two], [one, three], [two, three], [one, two, three]):
        words = " ".join(f"node-target:{target}" for target in targets)
        command = text.replace("TARGETS", f"extended-community [ {words} ]")
        site.api.command(f"announce {command}")
        barrier(site.exabgp, unlisted, *clients)
        assert [client.identifier for client in clients if client.route(route)] == targets
        assert sorted(unlisted.route(route).attributes.targets) == targets
        assert (DISCARD in unlisted.route(route).attributes.extended) == ("discard" in text)
    site.api.command(f"withdraw {command}")
    eventually(lambda: [one.route(route) for one in (*clients, unlisted)], [None] * 4)
