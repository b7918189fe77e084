import pytest

from exabgp_orf.wire.family import IPV4_UNICAST, IPV6_UNICAST
from exabgp_orf.wire.open import SEND, add_capabilities, parse_open
from tests.lab import messages as m
from tests.lab.received import PeerOpen


def body(*capabilities):
    return bytes(m.Open("10.0.0.2", capabilities=capabilities))[19:]


def test_orf_families_may_share_a_capability_or_have_one_each():
    ipv4, ipv6 = bytes.fromhex("00010001014002"), bytes.fromhex("00020001014003")
    expected = {(IPV4_UNICAST, 64), (IPV6_UNICAST, 64)}
    assert parse_open(body((3, ipv4 + ipv6))).orfs(SEND) == expected
    assert parse_open(body((3, ipv4), (3, ipv6))).orfs(SEND) == expected


@pytest.mark.parametrize(
    ("filler", "has_optional", "long_form"),
    [(10, True, False), (210, True, False), (222, False, False), (232, True, True)],
)
def test_the_long_form_of_open_is_the_last_resort(filler, has_optional, long_form):
    amended = add_capabilities(body((73, bytes(filler))), [(3, bytes(7))], [(130, bytes(7))])
    found = PeerOpen(m.message(m.OPEN, amended)).capabilities
    assert found.keys() >= {1, 2, 3, 65, 73}
    assert (130 in found, amended[9:11] == b"\xff\xff") == (has_optional, long_form)
    assert len(parse_open(amended).capabilities) == len(found)
