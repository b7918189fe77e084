"""ROUTE-REFRESH messages: plain (RFC 2918), with ORFs (RFC 5291) and enhanced (RFC 7313)."""

import struct
from typing import NamedTuple

from .family import Family
from .message import BAD_MESSAGE_LENGTH, HEADER_SIZE, ROUTE_REFRESH, SessionError, frame

REQUEST, BEGIN, END = 0, 1, 2
IMMEDIATE, DEFER = 1, 2

# The first octet of an ORF entry.
ACTION_MASK, ADD, REMOVE, REMOVE_ALL = 0xC0, 0x00, 0x40, 0x80
DENY = 0x20

PLAIN_SIZE = 4
ORF_OVERHEAD = HEADER_SIZE + PLAIN_SIZE + 4


class OrfBlock(NamedTuple):
    """The entries of one ORF type, still encoded."""

    type: int
    entries: bytes
    truncated: bool


class Refresh(NamedTuple):
    family: Family
    subtype: int
    when: int | None  # None in a message that carries no ORF
    blocks: list[OrfBlock]


def parse_refresh(body: bytes) -> Refresh:
    if len(body) < PLAIN_SIZE:
        length = (HEADER_SIZE + len(body)).to_bytes(2)
        raise SessionError(BAD_MESSAGE_LENGTH, "the ROUTE-REFRESH is cut short", length)
    afi, subtype, safi = struct.unpack_from("!HBB", body)
    when = body[PLAIN_SIZE] if len(body) > PLAIN_SIZE else None
    blocks = []
    start = PLAIN_SIZE + 1
    while start < len(body):
        end = start + 3 + int.from_bytes(body[start + 1 : start + 3])
        blocks.append(OrfBlock(body[start], body[start + 3 : end], end > len(body)))
        start = end
    return Refresh(Family(afi, safi), subtype, when, blocks)


def plain_refresh(family: Family, subtype: int = REQUEST) -> bytes:
    return frame(ROUTE_REFRESH, struct.pack("!HBB", family.afi, subtype, family.safi))


def orf_refresh(family: Family, when: int, orf_type: int, entries: bytes) -> bytes:
    head = struct.pack("!HxBBBH", *family, when, orf_type, len(entries))
    return frame(ROUTE_REFRESH, head + entries)
