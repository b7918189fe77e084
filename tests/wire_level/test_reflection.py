"""Route reflection (RFC 4456) between internal neighbors."""

import pytest

from tests.lab import barrier, eventually, wait_for
from tests.lab import messages as m
from tests.lab.attributes import (
    CLUSTER_LIST,
    NO_ADVERTISE,
    NO_EXPORT,
    OPTIONAL,
    ORIGINATOR_ID,
    PARTIAL,
    TRANSITIVE,
    Attributes,
    attribute,
    attributes,
    route_target,
)
from tests.lab.nlri import FLOW4, IPV4, IPV6, VPN4, flow, vpn
from tests.lab.orf import add, orf
from tests.wire_level.site import QUIET, REFRESH, Kind, Site, settle, story

pytestmark = pytest.mark.exabgp

A, B, C, OWN = "10.1.0.0/16", "10.2.0.0/16", "10.3.0.0/16", "10.9.0.0/16"
CLUSTER = "10.255.0.1"


def build_site(lab):
    usual = {"families": [IPV4, IPV6, VPN4, FLOW4, QUIET], "extra": REFRESH}
    kinds = {
        "client": Kind(45, "clients", **usual),
        "non-client": Kind(5, "non-clients", **usual),
        "unlisted": Kind(1, **usual),
        "served": Kind(1, "clients", api=True, **usual),
        "limited": Kind(2, "clients", "max-routes = 2", **usual),
        "self": Kind(1, "clients", 'next-hop = "self"', **usual),
        "fixed": Kind(1, "clients", 'next-hop = "192.0.2.9"', **usual),
    }
    return Site(lab, kinds, reflector=f'cluster-id = "{CLUSTER}"')


def test_who_gets_whose_routes(site):
    (client, peer), (outer, far) = site.several("client", 2), site.several("non-client", 2)
    unlisted = site.join("unlisted")
    unlisted.announce(C)
    client.announce(A)
    outer.announce(B)
    barrier(outer, client, peer)
    barrier(client, peer, outer, far)
    held = [one.routes() for one in (client, peer, outer, far, unlisted)]
    assert held == [{B}, {A, B}, {A}, {A}, set()]


def test_only_originator_and_cluster_list_change(site):
    source, client = site.several("client", 2)
    known = attribute(TRANSITIVE, 6, b"") + attribute(OPTIONAL | TRANSITIVE, 32, bytes(range(12)))
    extended = [route_target(65000, 2), bytes.fromhex("8abc010203040506"), route_target(65000, 1)]
    sent = attributes(
        as_path=[65002, 65001], med=0, communities=["9:9", "1:1"], extended=extended, more=known
    )
    source.announce(A, encoded=sent)
    got = client.wait_route(A).attributes
    assert (got.originator, got.cluster_list) == (source.identifier, [CLUSTER])
    assert {
        code: got[code] for code in got.keys() - {3, ORIGINATOR_ID, CLUSTER_LIST}
    } == Attributes(sent)

    source.announce(B, originator="10.7.7.7", cluster_list=["10.8.8.8"])
    got = client.wait_route(B).attributes
    assert (got.originator, got.cluster_list) == ("10.7.7.7", [CLUSTER, "10.8.8.8"])


def test_unknown_attributes_gain_the_partial_bit_or_are_dropped(site):
    source, client = site.several("client", 2)
    unknown = attribute(OPTIONAL | TRANSITIVE, 200, b"kept") + attribute(OPTIONAL, 201, b"gone")
    source.announce(A, more=unknown)
    got = client.wait_route(A).attributes
    assert (got[200], got.flags[200]) == (b"kept", OPTIONAL | TRANSITIVE | PARTIAL)
    assert 201 not in got


def test_looped_and_unadvertisable_routes_replace_good_ones_with_nothing(site):
    source, client = site.several("client", 2)
    for mark in (
        {"originator": site.identifier},
        {"cluster_list": ["10.8.8.8", CLUSTER]},
        {"communities": [NO_ADVERTISE]},
    ):
        source.announce(A, communities=[NO_EXPORT])
        client.wait_route(A)
        source.announce(A, **mark)
        eventually(client.routes, set())


def test_best_path_follows_the_decision_process(site):
    first, second, client = site.several("client", 3)
    contests = [  # what makes the second win, though its identifier is higher
        ({}, {"local_pref": 101, "as_path": [1, 2, 3]}),
        ({"as_path": [1, 2]}, {"as_path": [3], "origin": 2}),
        ({"origin": 1}, {"origin": 0, "med": 9}),
        ({"as_path": [1], "med": 5}, {"as_path": [1]}),
        ({"originator": "10.200.0.1"}, {"cluster_list": ["1.1.1.1"]}),
        (
            {"originator": "10.7.7.7", "cluster_list": ["1.1.1.1", "2.2.2.2"]},
            {"originator": "10.7.7.7", "cluster_list": ["1.1.1.1"]},
        ),
    ]
    ties = [({}, {}), ({"as_path": [1], "med": 5}, {"as_path": [2], "med": 1})]
    prefixes = [f"10.1.{n}.0/24" for n in range(len(contests + ties))]
    for prefix, (one, other) in zip(prefixes, contests + ties, strict=True):
        first.announce(prefix, next_hop="198.18.0.1", **one)
        second.announce(prefix, next_hop="198.18.0.2", **other)
    barrier(first, client)
    barrier(second, client)
    winners = [client.route(prefix).next_hop for prefix in prefixes]
    assert winners == ["198.18.0.2"] * len(contests) + ["198.18.0.1"] * len(ties)


def test_lost_neighbors_routes_are_withdrawn_or_replaced(site):
    best, spare, client = site.several("client", 3)
    spare.announce(A)
    best.wait_route(A)
    best.announce(A, B, local_pref=200)
    barrier(best, client, spare)
    eventually(best.routes, set())
    client.news()
    best.close()
    eventually(client.routes, {A})
    barrier(spare, client)
    assert (client.changes(), client.route(A).attributes.local_pref) == (([A], [B]), 100)
    assert spare.routes() == set()


def test_late_client_gets_its_routes_and_then_end_of_rib(site):
    source, early = site.several("client", 2)
    source.announce(A, B)
    source.end_of_rib()
    barrier(source, early)
    late = site.join("client")
    late.wait_end_of_rib()
    barrier(source, late)
    assert story(late) == ["announce", "announce", "end-of-rib"]
    assert early.heard.end_of_ribs.count(IPV4) == 1
    late.round_trip()
    assert story(late) == ["begin-refresh", "announce", "announce", "end-refresh"]


def test_orf_filters_reflected_routes(site):
    source, client = site.join("client"), site.join("client", orf=[IPV4])
    source.announce(A, B)
    client.send(orf(IPV4, add(5, f"permit {A}"), add(10, f"permit {C}")))
    client.wait_route(A)
    source.withdraw(B)
    source.announce(C)
    client.wait_route(C)
    client.send(orf(IPV4, add(5, f"permit {B}")))
    settle(client)
    assert client.changes() == ([A, C], [A])


def test_exabgps_own_route_wins_until_it_is_withdrawn(site):
    source, served = site.join("client"), site.join("served")
    source.announce(OWN, local_pref=500)
    served.wait_route(OWN)
    site.exabgp.announce(OWN)
    eventually(lambda: served.route(OWN).attributes.local_pref, 100)
    assert served.route(OWN).attributes.originator is None
    served.news()
    site.exabgp.withdraw(OWN)
    eventually(lambda: served.route(OWN).attributes.local_pref, 500)
    assert served.changes() == ([OWN], [])


def test_routes_not_repeated_between_borr_and_eorr_are_withdrawn(site):
    source, client = site.several("client", 2)
    source.announce(A, B, "2001:db8::/32")
    source.send(m.refresh(IPV4, m.END), m.refresh(IPV4, m.BEGIN))
    source.announce(A)
    barrier(source, client)
    assert client.routes() == {A, B}
    source.send(m.refresh(IPV4, m.END))
    eventually(client.routes, {A})
    assert client.routes(IPV6) == {"2001:db8::/32"}


def test_passing_max_routes_ends_that_session_alone(site):
    source, client = site.join("limited"), site.join("client")
    source.announce(A, B)
    source.announce(A, B, med=1)
    source.withdraw(A, "10.77.0.0/16")
    source.announce(C)
    eventually(client.routes, {B, C})
    assert source.up
    source.announce(A)
    assert source.wait_closed() == (6, 1)
    eventually(client.routes, set())
    wait_for(lambda: "max-routes" in site.log_about(source), "the key in the log")
    source.connect().announce(A, B)
    eventually(client.routes, {A, B})


@pytest.mark.parametrize(("kind", "next_hop"), [("self", "127.0.0.1"), ("fixed", "192.0.2.9")])
def test_next_hop_can_be_replaced(site, kind, next_hop):
    source, client = site.join("client"), site.join(kind)
    routes = [A, vpn(A), flow(A)]
    source.announce(*routes)
    assert [client.wait_route(one).next_hop for one in routes] == [next_hop, next_hop, None]
