"""Captured ORFs, and seeded lists over real prefixes against a plain first-match reference."""

import random
from ipaddress import ip_network

import pytest

from tests.lab import eventually, neighbor
from tests.lab.mrt import sample_table
from tests.lab.nlri import IPV4, IPV6
from tests.lab.orf import add, orf, remove, whole_list
from tests.lab.reference import Rule, permitted
from tests.wire_level.site import QUIET, REFRESH, settle

pytestmark = pytest.mark.exabgp


def test_captured_messages_give_the_right_routes(lab, samples):
    lines = (samples / "orf-messages.hex").read_text().splitlines()[1:]
    captured = {name: bytes.fromhex(text) for name, text in map(str.split, lines)}
    asked, denied = {"100.100.100.100/32", "100.100.100.101/32"}, {"1.1.0.0/24", "1.1.7.0/24"}
    routes = asked | denied | {"1.1.0.0/21", "1.1.1.0/25", "1.1.8.0/24", "100.100.100.102/32"}
    conf = [
        neighbor("127.0.0.2", routes=routes, peer_as=400),
        neighbor("127.0.0.3", routes=routes, families=[IPV4, QUIET], extra=REFRESH),
    ]
    lab.exabgp(conf)
    cisco = lab.speaker("127.0.0.2", open_message=captured["packetlife_open_cap130"])
    cisco.send(captured["packetlife_refresh_type128"])
    cisco.wait_end_of_rib()
    assert cisco.changes() == (sorted(routes - denied), [])

    frr = lab.speaker("127.0.0.3", families=[IPV4, QUIET], orf=[IPV4], enhanced_refresh=True)
    frr.send(orf(IPV4, add(1, "permit 1.1.8.0/24")), captured["tcpdump_removeall_c0_defer"])
    settle(frr)
    assert frr.changes() == (["1.1.8.0/24"], [])
    frr.send(captured["tcpdump_add_immediate"])
    settle(frr)
    assert frr.changes() == (sorted(asked), ["1.1.8.0/24"])


def random_rule(chance, prefixes):
    """A rule at or above a real prefix, so that rules overlap and match."""
    network = ip_network(chance.choice(prefixes))
    length = max(0, network.prefixlen - chance.choice([0, 0, 1, 4, 8, 12, 16, 24]))
    near = range(length, min(network.prefixlen + 4, network.max_prefixlen) + 1)
    ge, le = sorted(chance.choices(near, k=2))
    ge, le = chance.choice([(0, 0), (ge, 0), (0, le), (ge, le), (0, network.max_prefixlen)])
    return Rule(chance.random() < 0.65, str(network.supernet(new_prefix=length)), ge, le)


def edit(chance, family, prefixes, entries):
    """Change `entries`, and return the messages that say so: a new list, or single entries."""
    if not entries or chance.random() < 0.3:
        rules = [random_rule(chance, prefixes) for _ in range(chance.randint(4, 14))]
        entries.clear()
        entries.update({5 * number: rule for number, rule in enumerate(rules, 1)})
        return whole_list(family, rules)
    gone = chance.sample(sorted(entries), min(2, len(entries)))
    steps = [remove(sequence, entries.pop(sequence)) for sequence in gone]
    for sequence in chance.sample(range(60), 3):
        entries[sequence] = random_rule(chance, prefixes)
        steps.append(add(sequence, entries[sequence]))
    return orf(family, *steps)


@pytest.mark.parametrize("family", [IPV4, IPV6])
def test_random_lists_over_real_prefixes_send_just_the_difference(lab, samples, family):
    prefixes, chance = sorted(sample_table(samples, family)), random.Random(5291)
    lab.exabgp(neighbor("127.0.0.2", families=[family, QUIET], routes=prefixes, extra=REFRESH))
    router = lab.speaker("127.0.0.2", families=[family, QUIET], orf=[family], enhanced_refresh=True)
    entries, held, sizes = {}, set(), set()
    for _ in range(10):
        router.send(edit(chance, family, prefixes, entries))
        expected = permitted([entries[sequence] for sequence in sorted(entries)], prefixes)
        router.wait_end_of_rib(family)
        eventually(lambda: router.routes(family), expected)
        settle(router)
        assert router.changes() == (sorted(expected - held), sorted(held - expected))
        held = expected
        sizes.add(len(held))
    assert len(sizes) > 5, "the lists should differ in what they permit"
