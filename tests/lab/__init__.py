"""A BGP lab on loopback: ExaBGP, scripted peers and real routers, behind the `lab` fixture.

    from tests.lab import barrier, eventually, neighbor
    from tests.lab.orf import add, orf
    from tests.lab.nlri import IPV4, flow

    def test_a_filter_narrows_what_is_sent(lab):
        lab.exabgp(neighbor("127.0.0.2", routes=["10.1.0.0/16", "10.2.0.0/16"]))
        router = lab.speaker("127.0.0.2", orf=[IPV4])
        router.send(orf(IPV4, add(5, "permit 10.1.0.0/16")))
        router.wait_end_of_rib()
        assert router.routes() == {"10.1.0.0/16"}

    def test_a_rule_reaches_only_its_target(lab):
        both = ["ipv4 unicast", "ipv4 flow"]
        addresses = ["127.0.0.2", "127.0.0.3", "127.0.0.4"]
        lab.exabgp(
            [neighbor(address, families=both) for address in addresses],
            '[reflector]\\nclients = ["127.0.0.0/24"]',
        )
        source, target, other = (lab.speaker(address, families=both) for address in addresses)
        rule = flow("10.1.0.0/16", port=80)
        source.announce(rule, targets=[target.identifier])
        eventually(lambda: target.routes("ipv4 flow"), {rule.key})
        barrier(source, other)  # whatever `source` sent before this has had its chance to arrive
        assert other.routes("ipv4 flow") == set()

Every node has its own address, 127.0.0.N, and the BGP identifier 10.0.0.N. ExaBGP is 127.0.0.1
and everybody is in AS 65000 unless told otherwise. All nodes of one lab listen on the same port,
which no other lab has, so tests can share addresses. Families have ExaBGP's names.

Nothing here imports exabgp_orf: the lab is a second opinion on it.

    lab.py        the fixture: ports, folders, and a method to start each kind of node
    exabgp.py     ExaBGP, plain or with the plugin; api.py is an API process for it
    speaker.py    a scripted peer; received.py is what it has heard
    messages.py, nlri.py, attributes.py, orf.py    what a scripted peer can say
    frr.py, bird.py, gobgp.py                      real routers
    mrt.py, reference.py                           real routes, and a plain prefix list
"""

from tests.lab.addresses import identifier
from tests.lab.exabgp import neighbor
from tests.lab.markers import barrier
from tests.lab.waiting import eventually, wait_for

__all__ = ["barrier", "eventually", "identifier", "neighbor", "wait_for"]
