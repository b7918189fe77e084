"""The Address Prefix ORF type on the wire (RFC 5292 section 3)."""

import struct
from collections.abc import Iterator

from ..wire.family import ADDRESS_BITS, LABELLED, MULTICAST, UNICAST, Family
from ..wire.message import Malformed
from ..wire.prefix import pack_prefix
from ..wire.refresh import ACTION_MASK, ADD, DENY, REMOVE_ALL
from .entry import PrefixEntry

ADDRESS_PREFIX = 64
LEGACY_ADDRESS_PREFIX = 128  # Cisco's code point from before the RFC, with the same encoding

FAMILIES = frozenset(
    Family(afi, safi) for afi in ADDRESS_BITS for safi in (UNICAST, MULTICAST, LABELLED)
)

_FIXED = struct.Struct("!BLBBB")
_new_entry = tuple.__new__  # twice as fast as calling the class, a million times in a row


def decode_entries(afi: int, data: bytes) -> Iterator[tuple[int, PrefixEntry | None]]:
    """Each action with its entry, which REMOVE-ALL lacks. Raises Malformed."""
    bits, unpack = ADDRESS_BITS[afi], _FIXED.unpack_from
    start, size = 0, len(data)
    while start < size:
        if data[start] & REMOVE_ALL:  # also action 3, which is how FRR says it
            yield REMOVE_ALL, None
            start += 1
            continue
        if start + 8 > size:
            raise Malformed("its last entry is cut short")
        flags, sequence, minlen, maxlen, length = unpack(data, start)
        shortest = minlen or length
        longest = maxlen or (bits if minlen else length)
        # The RFC wants Length < Minlen, but FRR sends them equal.
        if not length <= shortest <= longest <= bits:
            raise Malformed(
                f"entry {sequence} has Length {length}, Minlen {minlen}, Maxlen {maxlen}"
            )
        end = start + 8 + (length + 7 >> 3)
        if end > size:
            raise Malformed(f"entry {sequence} is cut short")
        prefix = data[start + 7 : end]
        if prefix[-1] & (0xFF >> (length & 7 or 8)):
            prefix = pack_prefix(length, prefix[1:])
        fields = (sequence, not flags & DENY, prefix, shortest, longest)
        yield flags & ACTION_MASK, _new_entry(PrefixEntry, fields)
        start = end


def encode_entry(entry: PrefixEntry) -> bytes:
    """An ADD. A bound that equals the length is left unspecified, as the RFC requires."""
    sequence, permit, prefix, shortest, longest = entry
    length = prefix[0]
    minlen, maxlen = (0 if bound == length else bound for bound in (shortest, longest))
    return _FIXED.pack(ADD if permit else ADD | DENY, sequence, minlen, maxlen, length) + prefix[1:]
