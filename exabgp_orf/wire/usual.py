"""The shape of nearly every route's attributes, which one regular expression can check.

That is several times faster than check_attributes. It is for four-octet AS numbers only, and
leaves whatever it does not know to the general code.
"""

import re
from collections.abc import Iterable

from .attributes import (
    COMMUNITIES,
    EXTENDED_COMMUNITIES,
    EXTENDED_LENGTH,
    LARGE_COMMUNITIES,
    LOCAL_PREF,
)

_AS_NUMBER = b"(?!\0\0\0\0)...."  # RFC 7607


def octet(number: int) -> bytes:
    return re.escape(number.to_bytes(1))


def counted(sizes: Iterable[int]) -> bytes:
    """A length octet with one of these values, and then as many octets."""
    return b"|".join(octet(size) + b".{%d}" % size for size in sizes)


def _optional(pattern: bytes) -> bytes:
    return b"(?:%b|)" % pattern  # several times as fast as a question mark


def _list_of(code: int, size: int, mark: bytes = b"") -> bytes:
    values = counted(range(size, 256, size))
    return _optional(b"(?:\xc0%b|\xd0%b\0)%b(?:%b)" % (octet(code), octet(code), mark, values))


def _sequence(count: int) -> bytes:
    """An AS_PATH of one segment."""
    return octet(2 + 4 * count) + b"\2" + octet(count) + _AS_NUMBER * count


def _usual(with_next_hop: bool) -> re.Pattern[bytes]:
    parts = [
        b"\x40\1\1[\0-\2]",
        b"(?:\x40\2|\x50\2\0)(?:\0|%b)" % b"|".join(map(_sequence, range(1, 17))),
        b"\x40\3\4[\1-\xdf]..." if with_next_hop else b"",
        _optional(b"\x80\4\4...."),
        b"\x40\5\4....",
        _optional(b"\x40\6\0"),
        _optional(b"\xc0\7\x08%b...." % _AS_NUMBER),
        _list_of(COMMUNITIES, 4, mark=_optional(b"(?=.*\xff\xff\xff)()")),
        b"()",
        _list_of(EXTENDED_COMMUNITIES, 8, mark=b"()"),
        _list_of(LARGE_COMMUNITIES, 12),
    ]
    return re.compile(b"".join(parts), re.DOTALL)


WITH_NEXT_HOP, WITHOUT_NEXT_HOP = _usual(True), _usual(False)

# The groups are empty, and mark places. A list's place is that of its length octet.
SCOPED_COMMUNITIES = 1  # only if some may be well known
CUT = 2  # where ORIGINATOR_ID goes
EXTENDED = 3


def local_pref_at(data: bytes) -> int:
    """Where LOCAL_PREF's value is. Past AS_PATH, the attributes before it are all of one size."""
    at = 8 + data[7] if data[4] & EXTENDED_LENGTH else 7 + data[6]
    while data[at + 1] != LOCAL_PREF:
        at += 7
    return at + 3
