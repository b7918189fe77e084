"""Attributes of the usual shape are checked by a pattern and spliced; others are rebuilt."""

from hypothesis import given
from hypothesis import strategies as st

from exabgp_orf.routing.outgoing import Rewriter
from exabgp_orf.routing.path import Source, read_any_attributes, read_attributes
from exabgp_orf.wire.family import IPV4_UNICAST, IPV6_UNICAST
from exabgp_orf.wire.message import Malformed
from exabgp_orf.wire.open import Terms, parse_open
from tests.lab import attributes as a
from tests.lab import messages as m

TERMS = Terms(*(parse_open(bytes(m.Open(name))[19:]) for name in ("10.0.0.1", "10.0.0.2")))
SOURCE = Source("127.0.0.2", bytes([10, 0, 0, 2]), external=False, own=False)


def lists(size, least=1):
    item = st.binary(min_size=size, max_size=size) | st.just(b"\xff" * (size - 1) + b"\1")
    return st.lists(item, min_size=least, max_size=3).map(b"".join)


@st.composite
def usual(draw):
    """The attributes, and a multiprotocol next hop or None."""
    next_hop = draw(st.sampled_from([None, bytes(16)]))
    long = st.sampled_from([0, a.LONG])
    numbers = draw(st.lists(st.sampled_from([1, 65000, 4200000001]), max_size=3))
    asns = b"".join(number.to_bytes(4) for number in numbers)
    parts = [
        (0x40, 1, bytes([draw(st.integers(0, 2))])),
        (0x40 | draw(long), 2, asns and bytes([2, len(asns) // 4]) + asns),
        (0x40, 3, None if next_hop else bytes([192, 0, 2, 1])),
        (0x80, 4, draw(st.sampled_from([None, bytes(4)]))),
        (0x40, 5, draw(st.binary(min_size=4, max_size=4))),
        (0x40, 6, draw(st.sampled_from([None, b""]))),
        (0xC0, 7, draw(st.sampled_from([None, bytes(range(8))]))),
        *(
            (0xC0 | draw(long), code, draw(st.none() | lists(size)))
            for code, size in ((8, 4), (16, 8), (32, 12))
        ),
    ]
    return b"".join(a.attribute(*part) for part in parts if part[2] is not None), next_hop


def read(reader, data, next_hop):
    try:
        found = reader(SOURCE, TERMS, data, data, next_hop)
    except Malformed:
        return None
    return found.data, found.communities, found.clusters, found.looped, found.scope


@given(usual(), st.integers(0, 200), st.integers(0, 255))
def test_the_pattern_accepts_only_what_the_checks_accept(attributes, at, octet):
    data, next_hop = attributes
    at %= len(data)
    for one in (data, data[:at] + bytes([octet]) + data[at + 1 :], data[:at]):
        assert read(read_attributes, one, next_hop) == read(read_any_attributes, one, next_hop)


@given(
    usual(),
    st.none() | lists(8, least=0) | st.just(bytes(400)),
    st.none() | st.integers(0, 2**32 - 1),
)
def test_splicing_gives_the_bytes_that_rebuilding_does(attributes, communities, local_pref):
    data, next_hop = attributes
    found = read_attributes(SOURCE, TERMS, data, data, next_hop)
    assert found.cut
    rewriter = Rewriter(IPV6_UNICAST if next_hop else IPV4_UNICAST, 65000, False, True, False)
    edit = (
        found,
        b"\1\2\3\4",
        found.communities if communities is None else communities,
        local_pref,
    )
    assert (rewriter.splice(*edit).apply(found), next_hop) == rewriter.rebuilt(*edit)
