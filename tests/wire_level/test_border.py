"""External neighbors: RFC 4271's attribute rules, Link Bandwidth and Node Target at the border."""

import pytest

from tests.lab import barrier, eventually, wait_for
from tests.lab import messages as m
from tests.lab.attributes import (
    CLUSTER_LIST,
    DISCARD,
    LOCAL_PREF,
    MED,
    NO_EXPORT,
    ORIGINATOR_ID,
    attribute,
    link_bandwidth,
    node_target,
    route_target,
)
from tests.lab.nlri import IPV4
from tests.wire_level.site import REFRESH, Kind, Site

pytestmark = pytest.mark.exabgp

A, B, C, D = (f"10.{number}.0.0/16" for number in range(1, 5))
WIDE_AS = 4200000000
BLUE, NON_TRANSITIVE = route_target(65000, 1), bytes.fromhex("4300000000000001")
RATES = {'"10Gbps"': 1.25e9, '"500 Mbit/s"': 62.5e6, "1000": 1000}
POLICY = '[[policy.weigh]]\nadd = ["bandwidth:65000:1000"]'


def build_site(lab):
    own = (
        f"{A} extended-community [ 0x{link_bandwidth(65000, 1e6).hex()} 0x{NON_TRANSITIVE.hex()} ]"
    )
    east = {"peer_as": 65001, "extra": REFRESH}
    kinds = {
        "client": Kind(20, "clients"),
        "non-client": Kind(2, "non-clients"),
        "east": Kind(12, "external", **east),
        "west": Kind(4, "external", peer_as=65002),
        "flooded": Kind(1, "external", 'node-target = "all"', **east),
        "weighed": Kind(1, "external", 'export = "weigh"', **east),
        "anycast": Kind(1, "external", routes=[own], **east),
        "self": Kind(1, "external", 'next-hop = "self"', **east),
        "unlisted": Kind(1, **east),
        "external as client": Kind(1, "clients", **east),
        "internal as external": Kind(1, "external"),
        "wide client": Kind(1, "clients", local_as=WIDE_AS, peer_as=WIDE_AS),
        "wide east": Kind(1, "external", "link-bandwidth = 1000", local_as=WIDE_AS, **east),
    }
    kinds |= {rate: Kind(1, "external", f"link-bandwidth = {rate}", **east) for rate in RATES}
    return Site(lab, kinds, POLICY)


def test_route_leaves_with_our_as_and_without_internal_attributes(site):
    source, east = site.join("non-client"), site.join("east")
    inside = {"local_pref": 200, "originator": "10.7.7.7", "cluster_list": ["10.8.8.8"]}
    source.announce(A, as_path=[65009], med=5, **inside)
    route = east.wait_route(A)
    assert (route.attributes.as_path, route.next_hop) == ([65000, 65009], "198.18.0.1")
    assert not route.attributes.keys() & {LOCAL_PREF, MED, ORIGINATOR_ID, CLUSTER_LIST}
    source.announce(B, as_path=range(1, 256))
    assert east.wait_route(B).attributes.as_path == [65000, *range(1, 256)]


def test_route_enters_with_default_preference_and_keeps_its_med_inside(site):
    east, west, *inside = map(site.join, ("east", "west", "client", "non-client"))
    east.announce(A, med=5, local_pref=999, originator=site.identifier, cluster_list=["10.8.8.8"])
    for router in inside:
        got = router.wait_route(A).attributes
        assert (got.as_path, got.local_pref, got.med) == ([65001], 100, 5)
        assert (got.originator, got.cluster_list) == (None, [])
    got = west.wait_route(A).attributes
    assert (got.as_path, got.med, got.local_pref) == ([65000, 65001], None, None)
    assert east.routes() == set()


def test_malformed_internal_attributes_from_outside_are_discarded(site):
    east, client = site.join("east"), site.join("client")
    east.announce(A, more=attribute(0x40, LOCAL_PREF, b"\0") + attribute(0x80, CLUSTER_LIST, b"\0"))
    assert client.wait_route(A).attributes.local_pref == 100


def test_route_that_has_been_through_our_as_is_dropped(site):
    east, client = site.join("east"), site.join("client")
    east.announce(A)
    client.wait_route(A)
    east.announce(A, as_path=[65001, 65000, 65003])
    eventually(client.routes, set())


def test_external_path_beats_an_equal_internal_one(site):
    (inside, client), east = site.several("client", 2), site.join("east")
    inside.announce(A, as_path=[65001])
    client.wait_route(A)
    east.announce(A, next_hop="198.18.0.9")
    eventually(lambda: client.route(A).next_hop, "198.18.0.9")


def test_no_export_stops_at_the_border(site):
    client, east, west = map(site.join, ("client", "east", "west"))
    client.announce(A, communities=[NO_EXPORT])
    client.announce(B, communities=["65535:65283"])  # NO_EXPORT_SUBCONFED
    east.announce(C, communities=[NO_EXPORT])
    barrier(east, client, west)
    barrier(client, east, west)
    assert (client.routes(), east.routes(), west.routes()) == ({C}, set(), set())


def test_next_hop_self_towards_an_external_neighbor(site):
    client, east = site.join("client"), site.join("self")
    client.announce(A)
    assert east.wait_route(A).next_hop == site.exabgp.address


def test_targeted_route_crosses_the_border_only_if_this_node_is_a_target_too(site):
    client, east, west, flooded = map(site.join, ("client", "east", "west", "flooded"))
    client.announce(A, targets=[site.identifier, east.identifier])
    client.announce(B, targets=[east.identifier])
    client.announce(C, targets=[site.identifier])
    client.announce(D, extended=[node_target(one.identifier, False) for one in (site, east)])
    barrier(client, east, west, flooded)
    assert (east.routes(), west.routes(), flooded.routes()) == ({A, D}, set(), {A, B, D})
    assert (len(east.route(A).attributes.targets), east.route(D).attributes.targets) == (2, [])


def test_bandwidth_and_non_transitive_communities_are_stripped_before_export_adds(site):
    source, client, east, weighed = map(site.join, ("client", "client", "east", "weighed"))
    rates = [link_bandwidth(65000, 1e6), link_bandwidth(65009, 1e6, kind=0x4004)]
    sent = [BLUE, *rates, NON_TRANSITIVE, DISCARD]
    source.announce(A, extended=sent)
    assert [one.wait_route(A).attributes.extended for one in (client, east, weighed)] == [
        sent,
        [BLUE, DISCARD],
        [BLUE, DISCARD, link_bandwidth(65000, 1000)],
    ]


def test_own_routes_keep_their_communities_at_the_border(site):
    got = site.join("anycast").wait_route(A).attributes
    assert (set(got.extended), got.as_path) == (
        {link_bandwidth(65000, 1e6), NON_TRANSITIVE},
        [65000],
    )


@pytest.mark.parametrize("rate", RATES)
def test_link_bandwidth_is_attached_with_the_local_as(site, rate):
    east, client = site.join(rate), site.join("client")
    east.announce(A, extended=[BLUE, link_bandwidth(65001, 5)])
    assert client.wait_route(A).attributes.extended == [BLUE, link_bandwidth(65000, RATES[rate])]


def test_four_octet_local_as_is_as_trans_in_link_bandwidth(site):
    east, client = site.join("wide east", four_octet=False), site.join("wide client")
    east.announce(A, as_path=[65001], local_pref=None)
    assert client.wait_route(A).attributes.extended == [link_bandwidth(m.AS_TRANS, 1000)]
    client.announce(B)
    assert east.wait_route(B).attributes.as_path == [m.AS_TRANS]


@pytest.mark.parametrize("kind", ["unlisted", "external as client", "internal as external"])
def test_nothing_is_relayed_for_an_unlisted_or_wrongly_listed_neighbor(site, kind):
    outsider, (source, client) = site.join(kind), site.several("client", 2)
    outsider.announce(A)
    source.announce(B)
    outsider.wait_end_of_rib(IPV4)
    barrier(source, client)
    assert (outsider.routes(), client.routes()) == (set(), {B})
    if kind != "unlisted":
        wait_for(lambda: "listed as" in site.log_about(outsider), "a report of the wrong role")
