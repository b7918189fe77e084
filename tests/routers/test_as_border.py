"""ExaBGP is the border of AS 65000, with FRR and BIRD both inside it and outside."""

import re
import struct
from typing import NamedTuple

import pytest

from tests.lab import barrier, eventually, neighbor
from tests.lab.attributes import NO_EXPORT, link_bandwidth, route_target
from tests.lab.frr import Frr

pytestmark = pytest.mark.exabgp

TOML = """
[reflector]
clients = ["127.0.0.10", "127.0.0.11", "127.0.0.12"]
external = ["127.0.0.21", "127.0.0.22"]

[neighbor."127.0.0.20/30"]
next-hop = "198.18.0.100"
import = "from-outside"
export = "to-outside"

[neighbor."127.0.0.21"]
link-bandwidth = "10Gbps"

[neighbor."127.0.0.22"]
link-bandwidth = "500 Mbit/s"

[[policy.from-outside]]    # outsiders may use only the Route Targets that we gave them
remove = ["target:*"]
except = ["target:65000:*"]
local-pref = 200

[[policy.to-outside]]
match = ["target:65000:666"]
then = "reject"

[[policy.to-outside]]
add = ["origin:65000:1"]
"""

# Router N originates 10.N.0.0/16, with two Route Targets and a plain community.
FRR_ORIGINATES = """\
 address-family ipv4 unicast
  network 10.{n}.0.0/16
  neighbor 127.0.0.1 route-map OWN out
 exit-address-family
exit
ip prefix-list OWN permit 10.{n}.0.0/16
route-map OWN permit 10
 match ip address prefix-list OWN
 set ip next-hop 198.18.0.{n}
 set metric {med}
 set community 64512:{n}
 set extcommunity rt 65000:{n} 64999:{n}
"""
BIRD_ORIGINATES = """
protocol static {{
  ipv4 {{ table all_ipv4; }};
  route 10.{n}.0.0/16 blackhole {{
    bgp_next_hop = 198.18.0.{n};
    bgp_community.add((64512, {n}));
    bgp_ext_community.add((rt, 65000, {n}));
    bgp_ext_community.add((rt, 64999, {n}));
  }};
}}
"""


class Shown(NamedTuple):
    """A route as a router shows it, in one vocabulary."""

    as_path: str
    next_hop: str
    communities: str
    extended: set
    local_pref: int = 100  # a router's own default, for a route that came without one
    med: int = 0
    reflected: bool = False


def shown_by_frr(frr, prefix):
    if path := frr.path(prefix):
        extended = re.sub(r" \(.*?\)", "", path.get("extendedCommunity", {}).get("string", ""))
        for its, ours in {"RT:": "target:", "SoO:": "origin:", "LB:": "bandwidth:"}.items():
            extended = extended.replace(its, ours)
        return Shown(
            path["aspath"]["string"].replace("Local", ""),
            path["nexthops"][0]["ip"],
            path.get("community", {}).get("string", ""),
            set(extended.split()),
            path.get("locPrf", 100),
            path.get("metric", 0),
            "originatorId" in path,
        )
    return None


def bird_community(kind, administrator, value):
    if kind == "unknown 0x4":  # it has no name for Link Bandwidth, and prints the float's bits
        return f"bandwidth:{administrator}:{struct.unpack('!f', int(value).to_bytes(4))[0]:.0f}"
    return f"{ {'rt': 'target', 'ro': 'origin'}.get(kind, kind) }:{administrator}:{value}"


def shown_by_bird(bird, prefix):
    if route := bird.table().get(prefix):
        extended = re.findall(r"\((.*?), (.*?), (.*?)\)", route.get("BGP.ext_community", ""))
        return Shown(
            route["BGP.as_path"],
            route["BGP.next_hop"],
            re.sub(r"\((\d+),(\d+)\)", r"\1:\2", route.get("BGP.community", "")),
            {bird_community(*fields) for fields in extended},
            int(route["BGP.local_pref"]),
            int(route.get("BGP.med", 0)),
            "BGP.originator_id" in route,
        )
    return None


def expect(routers, prefix, meant):
    for router in routers:
        read = shown_by_frr if isinstance(router, Frr) else shown_by_bird
        eventually(lambda read=read, router=router: read(router, prefix), meant)


class Border:
    def __init__(self, lab):
        ases = {10: 65000, 11: 65000, 12: 65000, 21: 65021, 22: 65022}
        conf = [neighbor(f"127.0.0.{n}", peer_as=asn, api=True) for n, asn in ases.items()]
        self.exabgp = lab.exabgp(conf, TOML)

        def frr(n, med):
            return lab.frr(f"127.0.0.{n}", asn=ases[n], extra=FRR_ORIGINATES.format(n=n, med=med))

        def bird(n):
            return lab.bird(f"127.0.0.{n}", asn=ases[n], extra=BIRD_ORIGINATES.format(n=n))

        self.inside, self.outside = [frr(11, med=0), bird(12)], [frr(21, med=50), bird(22)]
        self.controller = lab.speaker("127.0.0.10")


@pytest.fixture
def border(lab):
    return Border(lab)


def test_routes_come_in_with_their_links_bandwidth_and_only_our_targets(border):
    ten_gigabits = {"target:65000:21", "bandwidth:65000:1250000000"}
    from_frr = Shown("65021", "198.18.0.21", "64512:21", ten_gigabits, local_pref=200, med=50)
    expect(border.inside, "10.21.0.0/16", from_frr)

    half_a_gigabit = {"target:65000:22", "bandwidth:65000:62500000"}
    from_bird = Shown("65022", "198.18.0.22", "64512:22", half_a_gigabit, local_pref=200)
    expect(border.inside, "10.22.0.0/16", from_bird)


def test_routes_go_out_without_what_belongs_inside(border):
    for n in (11, 12):
        extended = {f"target:65000:{n}", f"target:64999:{n}", "origin:65000:1"}
        meant = Shown("65000", "198.18.0.100", f"64512:{n}", extended)
        expect(border.outside, f"10.{n}.0.0/16", meant)

    # In transit, a route loses its MED and the bandwidth that we attached on the way in.
    frr, bird = border.outside
    for n, other in ((21, bird), (22, frr)):
        extended = {f"target:65000:{n}", "origin:65000:1"}
        meant = Shown(f"65000 650{n}", "198.18.0.100", f"64512:{n}", extended)
        expect([other], f"10.{n}.0.0/16", meant)


def test_bandwidth_and_non_transitive_communities_stop_at_the_border(border):
    origin_validation = bytes.fromhex("4300000000000000")
    extended = [route_target(65000, 10), link_bandwidth(65000, 125e6)]
    border.controller.announce("10.10.1.0/24", extended=extended, local_pref=300)
    border.controller.announce("10.10.2.0/24", extended=[origin_validation, extended[0]])

    inside = {"target:65000:10", "bandwidth:65000:125000000"}
    expect(border.inside, "10.10.1.0/24", Shown("", "198.18.0.1", "", inside, 300, reflected=True))
    outside = Shown("65000", "198.18.0.100", "", {"target:65000:10", "origin:65000:1"})
    expect(border.outside, "10.10.1.0/24", outside)
    expect(border.outside, "10.10.2.0/24", outside)


def test_exabgps_own_route_keeps_its_bandwidth_outside(border):
    community = "0x" + link_bandwidth(65000, 125e6).hex()
    border.exabgp.announce(f"10.1.0.0/24 extended-community [ {community} ]")
    extended = {"bandwidth:65000:125000000", "origin:65000:1"}
    expect(border.outside, "10.1.0.0/24", Shown("65000", "198.18.0.1", "", extended))


def test_only_routes_meant_for_the_outside_get_there(border):
    frr, bird = border.outside
    us, announce = border.exabgp.identifier, border.controller.announce
    announce("10.10.1.0/24", communities=[NO_EXPORT])
    announce("10.10.2.0/24", extended=[route_target(65000, 666)])
    announce("10.10.3.0/24", targets=[frr.identifier, bird.identifier])  # but not the border
    announce("10.10.4.0/24", targets=[us, frr.identifier])
    announce("10.10.5.0/24", targets=[us, bird.identifier])
    routers = [*border.inside, *border.outside]
    barrier(border.controller, *routers)

    held = [{p for p in router.routes() if p.startswith("10.10.")} for router in routers]
    untargeted = {"10.10.1.0/24", "10.10.2.0/24"}
    assert held == [untargeted, untargeted, {"10.10.4.0/24"}, {"10.10.5.0/24"}]
