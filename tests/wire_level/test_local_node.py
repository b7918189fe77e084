"""ExaBGP as a Node Target: its API processes get only the routes meant for this node."""

import pytest

from tests.lab import barrier, eventually, neighbor
from tests.lab import messages as m
from tests.lab.attributes import attributes, route_target
from tests.lab.nlri import FLOW4, IPV4, IPV6, VPN4, flow, pack_prefix, unicast, vpn
from tests.wire_level.site import ADD_PATH, Kind, Site

pytestmark = pytest.mark.exabgp

A, B, C, D = (f"10.{number}.0.0/16" for number in range(1, 5))
OTHER = "10.9.9.9"
KINDS = ["unlisted", "client"]
POLICY = f"""
[[policy.retarget]]
match = ["target:65000:1"]
add = ["node-target:{OTHER}"]
[[policy.retarget]]
match = ["target:65000:2"]
remove = ["node-target:*"]
[[policy.retarget]]
match = ["target:65000:3"]
add = ["node-target:10.0.0.1"]
"""


def build_site(lab):
    usual = {"families": [IPV4, IPV6, VPN4, FLOW4], "events": True}
    kinds = {
        "unlisted": Kind(4, **usual),
        "client": Kind(6, "clients", **usual),
        "unlisted add-path": Kind(1, extra=ADD_PATH, **usual),
        "client add-path": Kind(1, "clients", extra=ADD_PATH, **usual),
        "limited": Kind(1, settings="max-routes = 1", **usual),
        "retargeted": Kind(1, "clients", 'import = "retarget"', **usual),
    }
    return Site(lab, kinds, POLICY)


@pytest.mark.parametrize("kind", KINDS)
def test_api_process_sees_only_routes_for_this_node(site, kind):
    source = site.join(kind)
    source.announce(A)
    source.announce(B, targets=[OTHER, site.identifier])
    source.announce(C, targets=[OTHER])
    source.announce(D, targets=[site.exabgp.address])
    source.withdraw(C)
    barrier(source, site.api)
    assert site.api.routes(neighbor=source.address) == {A, B}
    assert not [line for line in site.api.lines() if C in line or D in line]


@pytest.mark.parametrize("kind", KINDS)
def test_route_that_moves_to_another_node_is_seen_as_a_withdrawal(site, kind):
    source = site.join(kind)
    routes = [unicast(A), unicast("2001:db8::/32"), vpn(A), flow(A, port=80)]
    for target, count in ((site.identifier, 1), (OTHER, 0), (site.identifier, 1)):
        source.announce(*routes, targets=[target])
        barrier(source, site.api)
        assert [len(site.api.routes(one.family, source.address)) for one in routes] == [count] * 4


@pytest.mark.parametrize("kind", KINDS)
def test_withdrawal_that_shares_an_update_with_a_hidden_route_is_seen(site, kind):
    source = site.join(kind)
    source.announce(A)
    eventually(lambda: site.api.routes(neighbor=source.address), {A})
    hidden = attributes(targets=[OTHER]) + bytes.fromhex("400304c6120001")
    source.send(m.update(pack_prefix(A), hidden, pack_prefix(B)))
    barrier(source, site.api)
    assert site.api.routes(neighbor=source.address) == set()


@pytest.mark.parametrize("kind", KINDS)
def test_api_process_sees_end_of_rib_and_the_end_of_the_session(site, kind):
    source = site.join(kind)
    source.announce(A, targets=[OTHER])
    source.end_of_rib()
    source.end_of_rib(IPV6)
    barrier(source, site.api)
    source.close()

    def heard(word):
        return sum(f'"{source.address}"' in line and word in line for line in site.api.lines())

    assert heard('"eor"') == 2
    eventually(lambda: heard('"down"'), 1)


def test_route_for_this_node_and_another_is_both_kept_and_reflected(site):
    source, client = site.several("client", 2)
    source.announce(A, targets=[site.identifier, client.identifier])
    source.announce(B, targets=[client.identifier])
    barrier(source, site.api, client)
    assert (site.api.routes(neighbor=source.address), client.routes()) == ({A}, {A, B})


@pytest.mark.parametrize("kind", KINDS)
def test_each_path_of_a_prefix_has_its_own_targets(site, kind):
    source = site.join(f"{kind} add-path", add_path=[IPV4])
    source.announce(unicast(A).path(1), targets=[site.identifier])
    source.announce(unicast(A).path(2), unicast(B).path(2), targets=[OTHER])
    barrier(source, site.api, family=IPV6)
    assert site.api.routes(neighbor=source.address) == {A}
    source.announce(unicast(A).path(1), targets=[OTHER])
    eventually(lambda: site.api.routes(neighbor=source.address), set())


def test_api_process_is_steered_by_targets_as_import_left_them(site):
    source = site.join("retargeted")
    source.announce(A, B, C)
    barrier(source, site.api)
    source.announce(A, extended=[route_target(65000, 1)])
    source.announce(B, extended=[route_target(65000, 2)], targets=[OTHER])
    source.announce(C, extended=[route_target(65000, 3)], targets=[OTHER])
    barrier(source, site.api)
    assert site.api.routes(neighbor=source.address) == {B, C}


def test_max_routes_holds_for_a_neighbor_that_is_not_relayed(site):
    source = site.join("limited")
    source.announce(A)
    eventually(lambda: site.api.routes(neighbor=source.address), {A})
    source.announce(B)
    assert source.wait_closed() == (6, 1)


def test_local_node_target_all_shows_every_route(lab):
    addresses = ["127.0.0.2", "127.0.0.3"]
    toml = 'local-node-target = "all"\n[reflector]\nclients = ["127.0.0.2"]'
    api = lab.exabgp([neighbor(address, events=True) for address in addresses], toml).api
    for address in addresses:
        lab.speaker(address).announce(A, targets=[OTHER])
    eventually(lambda: [api.routes(neighbor=address) for address in addresses], [{A}, {A}])
