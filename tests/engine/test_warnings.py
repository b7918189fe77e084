"""Warnings that take too long, or a family that ExaBGP lacks, to provoke on the wire."""

from tests.engine.rig import Rig
from tests.lab import messages as m
from tests.lab.nlri import IPV4, IPV6
from tests.lab.orf import add, orf


def test_waiting_for_the_first_orf_is_logged_once_after_30_seconds():
    rig = Rig()
    router = rig.connect("127.0.0.2", families=[IPV4, IPV6], orf=[IPV4, IPV6])
    router.send(orf(IPV6, add(5, "permit ::/0")))
    counts = []
    for now in (29, 30, 31, 600):
        rig.engine.tick(now)
        rig.settle()
        counts.append(sum("still waiting for the first ORF" in line for line in rig.log))
    assert counts == [0, 1, 1, 1]
    assert rig.log[-1].startswith("127.0.0.2 ipv4 unicast: still waiting")


def test_families_that_cannot_be_delimited_are_named_in_one_warning_and_not_relayed():
    rig, unknown = Rig('[reflector]\nclients = ["127.0.0.0/24"]'), [(1, 73), (2, 73)]
    source, client = (rig.connect(f"127.0.0.{n}", families=[IPV4, *unknown]) for n in (2, 3))
    source.send(m.withdrawal(unknown[0], b"\x60" + bytes(12)))
    rig.settle()
    assert rig.log.count("127.0.0.2: not relayed: ipv4 safi-73, ipv6 safi-73") == 1
    assert not source.notification and not client.heard.updates
