"""A collector asks for a few prefixes. FRR sends only those; from BIRD, it keeps only those."""

import re

import pytest

from tests.lab import eventually, neighbor
from tests.lab.nlri import IPV4, IPV6
from tests.lab.reference import permitted, rule

pytestmark = pytest.mark.exabgp

ROUTER = "127.0.0.2"
FAMILIES = [IPV4, IPV6]
TOML = f'[neighbor."{ROUTER}"]\norf-send = ["wanted.txt"]'

ROUTES = {
    IPV4: ["10.1.0.0/16", "10.1.1.0/24", "10.1.1.128/25", "10.2.0.0/16", "10.3.0.0/16"],
    IPV6: ["2001:db8:1::/48", "2001:db8:1:1::/64", "2001:db8:2::/48", "2001:db8:3::/48"],
}

FIRST = {IPV4: ["permit 10.1.0.0/16 le 24"], IPV6: ["permit 2001:db8:1::/48"]}
WIDER = {
    IPV4: [*FIRST[IPV4], "permit 10.2.0.0/16"],
    IPV6: [*FIRST[IPV6], "permit 2001:db8:2::/48"],
}
REWRITTEN = {
    IPV4: ["deny 10.1.0.0/16 le 24", "permit 10.0.0.0/8 ge 16 le 25"],
    IPV6: ["deny 2001:db8:2::/48", "permit 2001:db8::/32 ge 48 le 56"],
}


def long_list(start):
    """10,000 entries a family. The routers have routes at both ends of it, and in the middle."""
    numbers = range(start, start + 10_000)
    return {
        IPV4: [f"permit 10.{100 + n // 256}.{n % 256}.0/24" for n in numbers],
        IPV6: [f"permit 2001:db8:{0x1000 + n:x}::/48" for n in numbers],
    }


for number in (0, 5_000, 9_999, 10_000):
    ROUTES[IPV4].append(f"10.{100 + number // 256}.{number % 256}.0/24")
    ROUTES[IPV6].append(f"2001:db8:{0x1000 + number:x}::/48")

STORIES = {"edited": [FIRST, WIDER, REWRITTEN, FIRST], "long": [long_list(0), long_list(1)]}

FRR_FAMILY = """\
 address-family {family}
  neighbor 127.0.0.1 capability orf prefix-list receive
  neighbor 127.0.0.1 route-map NEXT-HOP out
{networks}
 exit-address-family
"""
FRR_NEXT_HOP = """\
exit
route-map NEXT-HOP permit 10
 set ip next-hop 198.18.0.2
 set ipv6 next-hop global 2001:db8:ffff::2
"""
BIRD_FAMILY = "protocol static {{ {kind} {{ table all_{kind}; }}; {routes} }}\n"


def start_frr(lab):
    conf = ""
    for family, prefixes in ROUTES.items():
        networks = "\n".join(f"  network {prefix}" for prefix in prefixes)
        conf += FRR_FAMILY.format(family=family, networks=networks)
    return lab.frr(ROUTER, families=FAMILIES, extra=conf + FRR_NEXT_HOP)


def start_bird(lab):
    conf = ""
    for family, next_hop in ((IPV4, "198.18.0.2"), (IPV6, "2001:db8:ffff::2")):
        routes = (f"route {p} blackhole {{ bgp_next_hop = {next_hop}; }};" for p in ROUTES[family])
        conf += BIRD_FAMILY.format(kind=family[:4], routes="\n".join(routes))
    return lab.bird(ROUTER, families=FAMILIES, extra=conf)


def list_file(rules):
    """Both families in one file, as IOS writes them."""
    lines = [f"ip prefix-list WANTED {text}\n" for text in rules[IPV4]]
    lines += [f"ipv6 prefix-list WANTED {text}\n" for text in rules[IPV6]]
    return {"wanted.txt": "".join(lines)}


def tell(lab, story):
    """Start a collector with the first list, and change to each of the others by USR1.

    After each step, yields the family, its rules and the routes that the API process then has.
    """
    conf = neighbor(ROUTER, families=FAMILIES, events=True)
    collector = lab.exabgp(conf, TOML, files=list_file(story[0]))
    ever_wanted = set()
    for step, rules in enumerate(story):
        if step:
            collector.reload(files=list_file(rules))
        for family in FAMILIES:
            wanted = permitted(rules[family], ROUTES[family])
            assert set() < wanted < set(ROUTES[family]), "the list should make a difference"
            eventually(lambda family=family: collector.api.routes(family), wanted)
            yield family, rules[family], wanted
            ever_wanted |= wanted
    heard = "".join(collector.api.lines())
    assert {p for family in FAMILIES for p in ROUTES[family] if f'"{p}"' in heard} == ever_wanted
    assert "down" not in [event["neighbor"]["state"] for event in collector.api.events("state")]


@pytest.mark.parametrize("story", STORIES)
def test_frr_shows_our_list_and_sends_only_what_matches(lab, story):
    frr = start_frr(lab)
    for family, rules, wanted in tell(lab, STORIES[story]):
        eventually(lambda family=family: frr.received_orf(family), list(map(rule, rules)))
        eventually(lambda family=family: frr.advertised(family), wanted)
    assert frr.resets() == 0


@pytest.mark.parametrize("story", STORIES)
def test_bird_sends_everything_and_the_api_process_sees_the_same_routes(lab, story):
    bird = start_bird(lab)
    for family, _, _ in tell(lab, STORIES[story]):
        channel = bird.run("show protocols all peer").partition(f"Channel {family[:4]}")[2]
        assert int(re.search(r"(\d+) exported", channel)[1]) == len(ROUTES[family])
