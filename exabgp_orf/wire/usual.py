"""The shape of nearly every route's attributes, which one regular expression can check.

That is several times faster than check_attributes, to which whatever does not fit is left.
"""

import re

from .attributes import (
    COMMUNITIES,
    EXTENDED_COMMUNITIES,
    EXTENDED_LENGTH,
    LARGE_COMMUNITIES,
    LOCAL_PREF,
)
from .patterns import counted, octet, optional

DEFAULT_LOCAL_PREF = (100).to_bytes(4)
ADDED_AT_BORDER = b"\x40\5\4" + DEFAULT_LOCAL_PREF

_AS_NUMBER = b"(?!\0\0\0\0)...."  # RFC 7607


def _list_of(code: int, size: int, mark: bytes = b"") -> bytes:
    values = counted(range(size, 256, size))
    return optional(b"(?:\xc0%b|\xd0%b\0)%b(?:%b)" % (octet(code), octet(code), mark, values))


def _sequence(count: int) -> bytes:
    """An AS_PATH of one segment."""
    return octet(2 + 4 * count) + b"\2" + octet(count) + _AS_NUMBER * count


_ORIGIN_AND_PATH = b"\x40\1\1[\0-\2](?:\x40\2|\x50\2\0)(?:\0|%b)" % b"|".join(
    map(_sequence, range(1, 17))
)
_NEXT_HOP = b"\x40\3\4[\1-\xdf]..."
_MED = optional(b"\x80\4\4....")
_BEFORE_LOCAL_PREF = re.compile(_ORIGIN_AND_PATH + optional(_NEXT_HOP) + _MED, re.DOTALL)


def _usual(with_next_hop: bool) -> re.Pattern[bytes]:
    parts = [
        _ORIGIN_AND_PATH,
        _NEXT_HOP if with_next_hop else b"",
        _MED,
        b"\x40\5\4....",
        optional(b"\x40\6\0"),
        optional(b"\xc0\7\x08%b...." % _AS_NUMBER),
        _list_of(COMMUNITIES, 4, mark=optional(b"(?=.*\xff\xff\xff)()")),
        b"()",
        optional(b"\x80\x09\4....\x80\x0a()(?:%b)" % counted(range(4, 128, 4))),
        _list_of(EXTENDED_COMMUNITIES, 8, mark=b"()"),
        _list_of(LARGE_COMMUNITIES, 12),
    ]
    return re.compile(b"".join(parts), re.DOTALL)


WITH_NEXT_HOP, WITHOUT_NEXT_HOP = _usual(True), _usual(False)

# The groups are empty, and mark places. A list's place is that of its length octet.
SCOPED_COMMUNITIES = 1  # only if some may be well known
CUT = 2  # where ORIGINATOR_ID is, or goes
CLUSTERS = 3
EXTENDED = 4


def from_another_as(data: bytes, local_as: int) -> bytes:
    """With the LOCAL_PREF that the usual shape has. Empty if the path might hold our own AS."""
    head = _BEFORE_LOCAL_PREF.match(data)
    if head is None or local_as.to_bytes(4) in head[0]:
        return b""
    return head[0] + ADDED_AT_BORDER + data[head.end() :]


def local_pref_at(data: bytes) -> int:
    """Where LOCAL_PREF's value is. Past AS_PATH, the attributes before it are all of one size."""
    at = 8 + data[7] if data[4] & EXTENDED_LENGTH else 7 + data[6]
    while data[at + 1] != LOCAL_PREF:
        at += 7
    return at + 3


def only_withdrawn(body: bytes) -> bytes:
    """The withdrawn routes of an UPDATE that has nothing else. Empty for any other."""
    alone = int.from_bytes(body[:2]) == len(body) - 4 and body[-2:] == b"\0\0"
    return body[2:-2] if alone else b""


_IPV6_ROUTES = re.compile(b"(\x80\x0e.|\x90\x0e..)\0\2\1(%b)\0" % counted([16, 32]), re.DOTALL)


def find_ipv6_routes(attributes: bytes) -> tuple[int, bytes, bytes, bytes] | None:
    """What looks like MP_REACH_NLRI: its place, the other attributes, its next hop and its NLRI."""
    if found := _IPV6_ROUTES.search(attributes):
        header, next_hop = found.groups()
        start, nlri = found.span()
        end = start + len(header) + int.from_bytes(header[2:])
        if end <= len(attributes):
            return start, attributes[:start] + attributes[end:], next_hop[1:], attributes[nlri:end]
    return None
