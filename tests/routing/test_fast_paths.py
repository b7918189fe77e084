"""Attributes of the usual shape are checked by a pattern and spliced; others are rebuilt."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from exabgp_orf.routing.inbound import Inbound
from exabgp_orf.routing.outgoing import Rewriter
from exabgp_orf.routing.path import Source, read_any_attributes, read_attributes
from exabgp_orf.routing.shortcut import Shortcut
from exabgp_orf.routing.table import Table
from exabgp_orf.wire.family import IPV4_UNICAST, IPV6_UNICAST
from exabgp_orf.wire.message import Malformed, SessionError
from exabgp_orf.wire.open import Terms, parse_open
from tests.lab import attributes as a
from tests.lab import messages as m
from tests.lab.addresses import LOCAL_AS

FAMILIES = (IPV4_UNICAST, IPV6_UNICAST)


def new_session(external):
    families = list(map(str, FAMILIES))
    ours = m.Open("10.0.0.1", families=families)
    theirs = m.Open("10.0.0.2", asn=LOCAL_AS + external, families=families)
    terms = Terms(*(parse_open(bytes(one)[19:]) for one in (ours, theirs)))
    source = Source("127.0.0.2", terms.theirs.identifier, external=external, own=False)
    return source, terms, {family: Table(family) for family in FAMILIES}


either_side = pytest.mark.parametrize("external", [False, True], ids=["internal", "external"])


def lists(size, least=1):
    item = st.binary(min_size=size, max_size=size) | st.just(b"\xff" * (size - 1) + b"\1")
    return st.lists(item, min_size=least, max_size=3).map(b"".join)


@st.composite
def usual(draw, external):
    """The attributes, and a multiprotocol next hop or None."""
    next_hop = draw(st.sampled_from([None, bytes(16)]))
    long = st.sampled_from([0, a.LONG])
    numbers = draw(st.lists(st.sampled_from([1, 256, 65536, 4200000001]), max_size=3))
    asns = b"".join(number.to_bytes(4) for number in numbers)
    parts = [
        (0x40, 1, bytes([draw(st.integers(0, 2))])),
        (0x40 | draw(long), 2, asns and bytes([2, len(asns) // 4]) + asns),
        (0x40, 3, None if next_hop else bytes([192, 0, 2, 1])),
        (0x80, 4, draw(st.sampled_from([None, bytes(4)]))),
        (0x40, 5, None if external else draw(st.binary(min_size=4, max_size=4))),
        (0x40, 6, draw(st.sampled_from([None, b""]))),
        (0xC0, 7, draw(st.sampled_from([None, bytes(range(8))]))),
        *(
            (0xC0 | draw(long), code, draw(st.none() | lists(size)))
            for code, size in ((8, 4), (16, 8), (32, 12))
        ),
    ]
    if not external and draw(st.booleans()):  # from another reflector, and perhaps from this one
        originator = bytes([10, 0, 0, draw(st.sampled_from([1, 3]))])
        parts[-2:-2] = (0x80, 9, originator), (0x80, 10, draw(lists(4)))
    return b"".join(a.attribute(*part) for part in parts if part[2] is not None), next_hop


def read(reader, external, data, next_hop):
    source, terms, _ = new_session(external)
    try:
        found = reader(source, terms, data, data, next_hop)
    except Malformed:
        return None
    return found.data, found.communities, found.clusters, found.looped, found.scope


@either_side
@given(st.booleans().flatmap(usual), st.integers(0, 200), st.integers(0, 255))
def test_the_pattern_accepts_only_what_the_checks_accept(external, attributes, at, octet):
    data, next_hop = attributes
    at %= len(data)
    changed = data[:at] + bytes([octet]) + data[at + 1 :]
    looped = data.replace((65536).to_bytes(4), LOCAL_AS.to_bytes(4))
    unpreferred = b"".join(a.attribute(*field) for field in a.split(data) if field[1] != 5)
    for one in (data, changed, data[:at], looped, unpreferred):
        quick = read(read_attributes, external, one, next_hop)
        assert quick == read(read_any_attributes, external, one, next_hop)


@either_side
@given(
    st.data(),
    st.none() | lists(8, least=0) | st.just(bytes(400)),
    st.none() | st.integers(0, 2**32 - 1),
)
def test_splicing_gives_the_bytes_that_rebuilding_does(external, drawn, communities, local_pref):
    data, next_hop = drawn.draw(usual(external))
    source, terms, _ = new_session(external)
    found = read_attributes(source, terms, data, data, next_hop)
    assert found.cut
    rewriter = Rewriter(IPV6_UNICAST if next_hop else IPV4_UNICAST, LOCAL_AS, False, True, False)
    edit = (
        found,
        b"\1\2\3\4",
        found.communities if communities is None else communities,
        local_pref,
    )
    assert (rewriter.splice(*edit).apply(found), next_hop) == rewriter.rebuilt(*edit)


IPV4_PREFIXES = [b"\0", b"\x08\x0a", b"\x17\x0a\0\2", b"\x18\x0a\0\xff", b"\x20\x0a\0\0\1"]
IPV6_PREFIXES = [b"\0", b"\x20\x20\1\x0d\xb8", b"\x2f\x20\1\x0d\xb8\0\2"]


def nlri(prefixes):
    return st.lists(st.sampled_from(prefixes), min_size=1, max_size=4).map(b"".join)


def reach(draw):
    hop = draw(st.sampled_from([b"\x20" * 16, b"\x20" * 32]))
    value = b"\0\2\1" + bytes([len(hop)]) + hop + b"\0" + draw(nlri(IPV6_PREFIXES))
    return a.attribute(0x80 | draw(st.sampled_from([0, a.LONG])), 14, value)


@st.composite
def usual_updates(draw, external):
    data, next_hop = draw(usual(external))
    if draw(st.integers(0, 4)) == 0:
        return m.update(draw(nlri(IPV4_PREFIXES)))[19:]
    if next_hop is None:
        return m.update(b"", data, draw(nlri(IPV4_PREFIXES)))[19:]
    parts = [a.attribute(*field) for field in a.split(data)]
    in_order = sum(part[1] < 14 for part in parts)
    parts.insert(draw(st.sampled_from([0, in_order, len(parts)])), reach(draw))
    return m.update(b"", b"".join(parts))[19:]


@st.composite
def any_updates(draw, external):
    """A usual UPDATE, or one with an octet changed, or with IPv6 routes at any place in it."""
    body = draw(usual_updates(external))
    at = draw(st.integers(0, len(body) - 1))
    changed = body[:at] + draw(st.binary(min_size=1, max_size=1)) + body[at + 1 :]
    misplaced = m.update(b"", body[4:at] + reach(draw) + body[max(at, 4) :])[19:]
    return draw(st.sampled_from([body, body, changed, misplaced]))


def stored(external, bodies, take):
    source, terms, tables = new_session(external)
    events = []
    inbound = Inbound(source, terms, tables, lambda *drop: events.append(drop))
    for body in bodies:
        try:
            take(inbound, body)
        except SessionError as error:
            events.append(error.codes)
    routes = {
        (family, key): [(one.data, one.next_hop, one.uses) for one, _, _ in entry]
        for family, table in tables.items()
        for key, entry in table.routes.items()
    }
    return routes, events, dict(source.paths), set(source.interned)


@either_side
@settings(max_examples=300)
@given(st.data())
def test_the_short_cut_stores_what_the_general_reader_does(external, drawn):
    bodies = drawn.draw(st.lists(any_updates(external), max_size=3))
    quick = stored(external, bodies, lambda inbound, body: inbound.read([body], False))
    assert quick == stored(external, bodies, lambda inbound, body: inbound.read_one(body, False))


@either_side
@given(st.data())
def test_the_short_cut_takes_every_usual_update(external, drawn):
    body = drawn.draw(usual_updates(external))
    assert list(Shortcut(*new_session(external)).read([body])) == []


@either_side
def test_ipv6_routes_inside_another_attribute_are_no_routes(external):
    hidden = a.attribute(0x80, 14, b"\0\2\1\x10" + b"\x20" * 16 + b"\0" + IPV6_PREFIXES[1])
    # Without those octets, the two lists of communities would be whole.
    data = b"\x40\1\1\0\x40\2\0" + (b"" if external else b"\x40\5\4\0\0\0\x64")
    standard, extended = b"\xc0\x08\4\0\1\0\1", b"\xc0\x10\x08\0\2\0\1\0\0\0\1"
    for before, inside in ((data, standard), (data + standard, extended)):
        for at in range(1, len(inside)):
            body = m.update(b"", before + inside[:at] + hidden + inside[at:])[19:]
            assert list(Shortcut(*new_session(external)).read([body])) == [body]
