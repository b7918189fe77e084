"""A controller names the routers that a route is for. FRR, BIRD and GoBGP hold only their own."""

import pytest

from tests.lab import barrier, eventually, neighbor
from tests.lab.nlri import EVPN, FLOW4, IPV4, VPN4

pytestmark = pytest.mark.exabgp

CONTROLLER, FRR, BIRD, GOBGP = "127.0.0.10", "127.0.0.11", "127.0.0.12", "127.0.0.13"
FAMILIES = [IPV4, FLOW4, VPN4, EVPN]

# GoBGP can't write a Node Target, nor take a Route Target for a rule on its command line. So the
# community 65000:N means router N: GoBGP's policy makes a Route Target of that, and ours a Node
# Target.
NUMBERS = (11, 12, 13)
GOBGP_POLICY = """
[global.apply-policy.config]
export-policy-list = ["tag-11", "tag-12", "tag-13"]
default-export-policy = "accept-route"
"""
GOBGP_RULE = """
[[defined-sets.bgp-defined-sets.community-sets]]
community-set-name = "router-{0}"
community-list = ["65000:{0}"]

[[policy-definitions]]
name = "tag-{0}"
[[policy-definitions.statements]]
conditions.bgp-conditions.match-community-set.community-set = "router-{0}"
[policy-definitions.statements.actions.bgp-actions.set-ext-community]
options = "add"
set-ext-community-method.communities-list = ["rt:65000:{0}"]
"""
TOML = f"""
[reflector]
clients = ["127.0.0.0/24"]

[neighbor."{CONTROLLER}"]
import = "name-the-routers"
"""
RULE = """
[[policy.name-the-routers]]
match = ["target:65000:{0}"]
add = ["node-target:10.0.0.{0}"]
"""

# For service N: what the routers call its route, and GoBGP's words for it.
NAMES = {FLOW4: "10.1.{}.0/24", VPN4: "10.2.{}.0/24", EVPN: "02:00:00:00:00:0{}"}
WORDS = {
    FLOW4: "match destination {} protocol udp then discard",
    VPN4: "{} label 100 rd 65000:1 nexthop 198.18.0.1",
    EVPN: "macadv {} 0.0.0.0 etag 0 label 100 rd 65000:1 nexthop 198.18.0.1",
}


class Network:
    """Each service is a FlowSpec rule, a VPN route and an EVPN route, for the same routers."""

    def __init__(self, lab):
        policy = GOBGP_POLICY + "".join(map(GOBGP_RULE.format, NUMBERS))
        self.controller = lab.gobgp(CONTROLLER, families=FAMILIES, extra=policy)
        self.gobgp = lab.gobgp(GOBGP, families=FAMILIES)
        dialled = (CONTROLLER, GOBGP)
        addresses = (CONTROLLER, FRR, BIRD, GOBGP)
        lab.exabgp(
            [neighbor(each, families=FAMILIES, passive=each not in dialled) for each in addresses],
            TOML + "".join(map(RULE.format, NUMBERS)),
        )
        self.frr = lab.frr(FRR, families=FAMILIES)
        self.bird = lab.bird(BIRD, families=[IPV4, FLOW4, VPN4])  # BIRD 2 has no EVPN
        self.routers = (self.frr, self.bird, self.gobgp)

    def announce(self, service, *routers):
        tags = ",".join(f"65000:{router.address.rpartition('.')[2]}" for router in routers)
        for family, words in WORDS.items():
            route = words.format(NAMES[family].format(service))
            self.controller.add(family, f"{route} community {tags or '65000:1'}")

    def withdraw(self, service):
        for family, words in WORDS.items():
            self.controller.delete(family, words.format(NAMES[family].format(service)))

    def expect(self, **services):
        """Each router holds these services, and still no others once all have caught up."""
        self.expect_soon(**services)
        barrier(self.controller, *self.routers)
        assert self._held() == self._meant(services)

    def expect_soon(self, **services):
        eventually(self._held, self._meant(services))

    def _tables(self):
        for name in ("frr", "bird", "gobgp"):
            yield from ((name, f) for f in getattr(self, name).families if f in NAMES)

    def _held(self):
        return {(name, f): getattr(self, name).routes(f) for name, f in self._tables()}

    def _meant(self, services):
        return {(name, f): set(map(NAMES[f].format, services[name])) for name, f in self._tables()}


def test_each_router_holds_its_own_through_retargeting_and_flaps(lab):
    network = Network(lab)
    frr, bird, gobgp = network.routers
    network.announce(1, frr)
    network.announce(2, bird)
    network.announce(3, gobgp)
    network.announce(4, frr, gobgp)
    network.announce(5)  # no targets: for everybody
    network.expect(frr=[1, 4, 5], bird=[2, 5], gobgp=[3, 4, 5])

    network.announce(1, bird)
    network.announce(2)
    network.announce(4, gobgp, bird)
    network.announce(5, frr)
    network.withdraw(3)
    network.expect(frr=[2, 5], bird=[1, 2, 4], gobgp=[2, 4])
    assert frr.resets() == 0

    # The routers are away while their routes change.
    for router in network.routers:
        router.disable()
    network.expect_soon(frr=[], bird=[], gobgp=[])
    network.announce(1, frr, gobgp)
    network.withdraw(2)
    for router in network.routers:
        router.enable()
    network.expect(frr=[1, 5], bird=[4], gobgp=[1, 4])

    # The controller is away, and its routes with it.
    network.controller.disable()
    network.expect_soon(frr=[], bird=[], gobgp=[])
    network.controller.enable()
    network.expect(frr=[1, 5], bird=[4], gobgp=[1, 4])


def test_exabgp_as_the_controller_moves_a_rule_between_routers(lab):
    families = [IPV4, FLOW4]
    exabgp = lab.exabgp(
        [neighbor(address, families=families, api=True) for address in (FRR, BIRD)],
        '[reflector]\nclients = ["127.0.0.0/24"]',
    )
    frr, bird = lab.frr(FRR, families=families), lab.bird(BIRD, families=families)

    for target, other in ((frr, bird), (bird, frr)):
        exabgp.api.command(
            "announce flow route { match { destination 10.1.0.0/24; } "
            f"then {{ discard; extended-community [ node-target:{target.identifier} ]; }} }}"
        )
        barrier(exabgp, frr, bird)
        assert (target.routes(FLOW4), other.routes(FLOW4)) == ({"10.1.0.0/24"}, set())
