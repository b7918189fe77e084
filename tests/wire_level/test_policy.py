"""Import and export policy on extended communities."""

import pytest

from tests.lab import barrier, eventually, wait_for
from tests.lab import messages as m
from tests.lab.attributes import (
    DISCARD,
    EXTENDED_COMMUNITIES,
    LARGE_COMMUNITIES,
    attribute,
    attributes,
    link_bandwidth,
    node_target,
    route_origin,
    route_target,
)
from tests.lab.nlri import IPV4, pack_prefix
from tests.lab.orf import REMOVE_ALL, add, orf, remove
from tests.wire_level.site import QUIET, REFRESH, Kind, Site, settle

pytestmark = pytest.mark.exabgp

A, B, C = "10.1.0.0/16", "10.2.0.0/16", "10.3.0.0/16"
BLUE, RED, FOREIGN = route_target(65000, 1), route_target(65000, 2), route_target(65001, 1)
POLICIES = """
[[policy.from-customer]]
match = ["origin:65000:*"]
then = "reject"
[[policy.from-customer]]
match = ["target:65000:7"]
add = ["node-target:10.77.0.1"]
then = "accept"
[[policy.from-customer]]
remove = ["target:*", "node-target:*"]
except = ["target:65000:*"]
local-pref = 200

[[policy.blue-only]]
match = ["target:65000:1"]
then = "accept"
[[policy.blue-only]]
then = "reject"

[[policy.strip]]
remove = ["*"]

[[policy.tag]]
remove = ["0x80*"]
add = ["target:65000:1", "target:192.0.2.1:1", "target:4200000000:1", "origin:65000L:1"]

[[policy.fast]]
match = ["bandwidth:*"]
local-pref = 300
"""


def build_site(lab):
    usual = {"families": [IPV4, QUIET], "extra": REFRESH}
    own = [f"{A} extended-community [ target:65000:1 ]", B]
    kinds = {
        "client": Kind(16, "clients", **usual),
        "customer": Kind(3, "clients", 'import = "from-customer"', **usual),
        "blue": Kind(1, "clients", 'export = "blue-only"', **usual),
        "unlisted blue": Kind(2, None, 'export = "blue-only"', routes=own, **usual),
        "stripped": Kind(1, "clients", 'export = "strip"', **usual),
        "tagged": Kind(2, "clients", 'export = "tag"', **usual),
        "fast": Kind(1, "clients", 'import = "fast"', **usual),
    }
    return Site(lab, kinds, POLICIES)


def test_import_rejects_removes_and_leaves_other_communities_alone(site):
    customer, client = site.join("customer"), site.join("client")
    large = attribute(0xC0, LARGE_COMMUNITIES, bytes(range(12)))
    four_octet, by_address = bytes.fromhex("0202fa56ea000001"), bytes.fromhex("0102c00002010001")
    extended = [FOREIGN, BLUE, four_octet, DISCARD, by_address, route_origin(65001, 1)]
    customer.announce(A, B, extended=extended, communities=["65001:1"], more=large)
    got = client.wait_route(A).attributes
    assert got.extended == [BLUE, DISCARD, route_origin(65001, 1)]
    assert (got.communities, got[LARGE_COMMUNITIES]) == (["65001:1"], bytes(range(12)))
    customer.announce(B, extended=[BLUE, route_origin(65000, 9)])
    eventually(client.routes, {A})


def test_import_preference_decides_the_best_path(site):
    other, client, customer = *site.several("client", 2), site.join("customer")
    other.announce(A, local_pref=150)
    client.wait_route(A)
    customer.announce(A, local_pref=50)
    eventually(lambda: client.route(A).attributes.originator, customer.identifier)
    assert client.route(A).attributes.local_pref == 200


def test_steering_sees_communities_as_import_left_them(site):
    customer, other = site.join("customer"), site.join("client")
    target = site.join("client", identifier="10.77.0.1")
    customer.announce(A, extended=[route_target(65000, 7)])
    customer.announce(B, targets=["10.9.9.9"])
    barrier(customer, target, other)
    assert (target.routes(), other.routes()) == ({A, B}, {B})
    got = target.route(A).attributes
    assert (got.extended, got.local_pref) == (
        [route_target(65000, 7), node_target("10.77.0.1")],
        100,
    )


def test_path_that_export_rejects_hides_no_other(site):
    (best, spare), blue = site.several("client", 2), site.join("blue")
    best.announce(A, B, extended=[RED], local_pref=200)
    spare.wait_route(B)
    spare.announce(A, extended=[RED, BLUE])
    blue.wait_route(A)
    settle(blue)
    assert blue.changes() == ([A], [])
    assert blue.route(A).attributes.originator == spare.identifier


def test_export_covers_own_routes_of_a_neighbor_with_no_other_feature(site):
    router = site.join("unlisted blue")
    router.wait_end_of_rib()
    assert router.routes() == {A}


def test_orf_cannot_undo_export_policy(site):
    router = site.join("unlisted blue", orf=[IPV4])
    everything = "permit 0.0.0.0/0 le 32"
    for entry in (add(5, everything), remove(5, everything), REMOVE_ALL):
        router.send(orf(IPV4, entry))
        router.wait_end_of_rib()
        settle(router)
        assert router.routes() == {A}


def test_removing_the_last_community_removes_the_attribute(site):
    source, stripped = site.join("client"), site.join("stripped")
    source.announce(A, extended=[BLUE, DISCARD], targets=[stripped.identifier])
    assert EXTENDED_COMMUNITIES not in stripped.wait_route(A).attributes


def test_export_appends_each_form_once_and_creates_the_attribute(site):
    source, tagged = site.join("client"), site.join("tagged")
    source.announce(A)
    source.announce(B, extended=[BLUE, DISCARD])
    forms = ["0002fde800000001", "0102c00002010001", "0202fa56ea000001", "02030000fde80001"]
    for prefix in (A, B):
        got = tagged.wait_route(prefix).attributes
        assert [one.hex() for one in got.extended] == forms
        assert got.flags[EXTENDED_COMMUNITIES] == 0xC0


def test_route_that_policy_makes_too_large_is_withdrawn_and_logged(site):
    (source, other), tagged = site.several("client", 2), site.join("tagged")
    source.announce(C)
    tagged.wait_route(C)
    heavy = attributes(communities=[f"1:{number}" for number in range(1005)])
    source.send(m.announcement(IPV4, pack_prefix(C), heavy))
    eventually(lambda: len(other.wait_route(C).attributes.communities), 1005)
    eventually(tagged.routes, set())
    wait_for(lambda: C in site.log_about(tagged), "the route in the log")


def test_policy_does_not_match_bandwidth_of_another_as(site):
    source, client = site.join("fast"), site.join("client")
    source.announce(A, extended=[link_bandwidth(65000, 1e6)])
    source.announce(B, extended=[link_bandwidth(65000, 1e6, kind=0x4004)])
    source.announce(C, extended=[link_bandwidth(65001, 1e6)])
    assert [client.wait_route(one).attributes.local_pref for one in (A, B, C)] == [300, 300, 100]
