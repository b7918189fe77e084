"""FRR tells ExaBGP which prefixes it wants, and only those cross the wire."""

import pytest

from tests.lab import eventually, neighbor
from tests.lab.nlri import IPV4, IPV6

pytestmark = pytest.mark.exabgp

CUSTOMER = {IPV4: {"10.1.0.0/16", "10.1.1.0/24"}, IPV6: {"2001:db8:1::/48", "2001:db8:1:1::/64"}}
TOO_LONG = {IPV4: {"10.1.1.128/25"}, IPV6: {"2001:db8:1:1::/80"}}
NEWCOMER = {IPV4: {"10.2.0.0/16"}, IPV6: {"2001:db8:2::/48"}}
STRANGER = {IPV4: {"10.3.0.0/16"}, IPV6: {"2001:db8:3::/48"}}
EVERYTHING = (CUSTOMER, TOO_LONG, NEWCOMER, STRANGER)

ROUTER = """\
 address-family ipv4 unicast
  neighbor 127.0.0.1 capability orf prefix-list send
  neighbor 127.0.0.1 prefix-list WANTED in
 exit-address-family
 address-family ipv6 unicast
  neighbor 127.0.0.1 capability orf prefix-list send
  neighbor 127.0.0.1 prefix-list WANTED in
 exit-address-family
exit
ip prefix-list WANTED seq 10 permit 10.1.0.0/16 le 24
ipv6 prefix-list WANTED seq 10 permit 2001:db8:1::/48 le 64
"""


def union(*groups):
    return {family: set().union(*(group[family] for group in groups)) for family in (IPV4, IPV6)}


def received(frr):
    """What has reached FRR, before its own copy of the list is applied."""
    return {family: frr.routes(family) for family in (IPV4, IPV6)}


def push(frr, *families):
    for family in families:
        frr.run(f"clear bgp {family} 127.0.0.1 in prefix-filter")


@pytest.fixture
def exabgp(lab):
    routes = sorted(set().union(*union(*EVERYTHING).values()))
    return lab.exabgp(neighbor("127.0.0.2", families=[IPV4, IPV6], routes=routes, api=True))


@pytest.fixture
def frr(lab, exabgp):
    frr = lab.frr("127.0.0.2", families=[IPV4, IPV6], extra=ROUTER)
    eventually(lambda: received(frr), CUSTOMER)
    return frr


def test_routes_follow_the_list_as_it_is_edited_and_detached(frr):
    frr.configure(
        "ip prefix-list WANTED seq 20 permit 10.2.0.0/16",
        "ipv6 prefix-list WANTED seq 20 permit 2001:db8:2::/48",
    )
    push(frr, IPV4, IPV6)
    eventually(lambda: received(frr), union(CUSTOMER, NEWCOMER))

    frr.configure(
        "ip prefix-list WANTED seq 5 deny 10.1.0.0/16 le 32",
        "ipv6 prefix-list WANTED seq 5 deny 2001:db8:1::/48 le 128",
    )
    push(frr, IPV4, IPV6)
    eventually(lambda: received(frr), NEWCOMER)

    frr.configure("no neighbor 127.0.0.1 prefix-list WANTED in", family=IPV4)
    push(frr, IPV4)
    eventually(lambda: received(frr), {IPV4: union(*EVERYTHING)[IPV4], IPV6: NEWCOMER[IPV6]})

    frr.configure("no neighbor 127.0.0.1 prefix-list WANTED in", family=IPV6)
    push(frr, IPV6)
    eventually(lambda: received(frr), union(*EVERYTHING))
    assert frr.resets() == 0


def test_a_route_withdrawn_while_filtered_does_not_come_with_a_wider_list(exabgp, frr):
    exabgp.announce("10.9.1.0/24", "10.9.2.0/24", "10.1.2.0/24")
    exabgp.withdraw("10.9.1.0/24")
    eventually(frr.routes, CUSTOMER[IPV4] | {"10.1.2.0/24"})

    frr.configure("ip prefix-list WANTED seq 20 permit 10.9.0.0/16 le 24")
    push(frr, IPV4)
    eventually(frr.routes, CUSTOMER[IPV4] | {"10.1.2.0/24", "10.9.2.0/24"})
    assert frr.resets() == 0


def test_a_new_session_starts_from_the_list_that_it_brings(frr):
    frr.disable()
    frr.configure(
        "ip prefix-list WANTED seq 20 permit 10.2.0.0/16",
        "no ip prefix-list WANTED seq 10 permit 10.1.0.0/16 le 24",
    )
    frr.enable()
    eventually(lambda: received(frr), {IPV4: NEWCOMER[IPV4], IPV6: CUSTOMER[IPV6]})


def test_exabgp_with_no_family_block_offers_an_open_that_every_router_takes(lab):
    """ExaBGP then offers some twenty families, and the ORF capabilities come on top."""
    routes = sorted(union(*EVERYTHING)[IPV4])
    lab.exabgp([neighbor(f"127.0.0.{n}", families=None, routes=routes) for n in (2, 3, 4)])
    frr = lab.frr("127.0.0.2", families=[IPV4, IPV6], extra=ROUTER)
    bird, gobgp = lab.bird("127.0.0.3"), lab.gobgp("127.0.0.4")
    eventually(frr.routes, CUSTOMER[IPV4])
    eventually(bird.routes, set(routes))
    eventually(gobgp.routes, set(routes))
