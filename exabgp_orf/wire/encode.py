"""Routes to UPDATE messages of legal size."""

import struct
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

from .attributes import EXTENDED_LENGTH, MP_REACH, MP_UNREACH, OPTIONAL
from .family import IPV4_UNICAST, Family
from .message import HEADER_SIZE, MARKER, UPDATE, frame
from .nlri import CODECS
from .refresh import plain_refresh
from .update import Routes

_EMPTY_SIZE = HEADER_SIZE + 4
_announcement = struct.Struct("!16sHB2xH").pack
_multiprotocol = struct.Struct("!16sHB2xHBBH").pack


class Unsendable(ValueError):
    """A route cannot be given to one neighbor. `kind` is a word fit for a metric's label."""

    def __init__(self, kind: str, reason: str) -> None:
        super().__init__(reason)
        self.kind = kind


def batches(nlris: list[bytes], room: int) -> Iterator[bytes]:
    """The items joined into as few pieces of at most `room` octets as they make."""
    ends = list(accumulate(map(len, nlris), initial=0))
    start = 0
    while start < len(nlris):
        stop = bisect_right(ends, ends[start] + room) - 1
        if stop <= start:
            raise Unsendable("too-large", "it does not fit in one UPDATE")
        yield b"".join(nlris[start:stop])
        start = stop


@dataclass(frozen=True)
class Encoder:
    """Writes one family's routes for one kind of session. Equal encoders give equal bytes."""

    family: Family
    max_size: int
    add_path: bool

    @cached_property
    def _codes(self) -> bytes:
        return self.family.pack()

    @property
    def carries_originator(self) -> bool:
        """Whether routes keep the ORIGINATOR_ID and CLUSTER_LIST that stop loops."""
        return True

    def announce(self, attributes: bytes, next_hop: bytes | None, nlris: list[bytes]) -> bytes:
        """`next_hop` is None for IPv4 routes that have the NEXT_HOP attribute."""
        if next_hop is not None:
            head = b"%b%c%b\0" % (self._codes, len(next_hop), next_hop)
            return self._multiprotocol(MP_REACH, head, nlris, attributes)
        data, size = b"".join(nlris), _EMPTY_SIZE + len(attributes)
        if size + len(data) <= self.max_size:
            return (
                _announcement(MARKER, size + len(data), UPDATE, len(attributes)) + attributes + data
            )
        return b"".join(
            _announcement(MARKER, size + len(part), UPDATE, len(attributes)) + attributes + part
            for part in batches(nlris, self.max_size - size)
        )

    def withdrawn_nlris(self, keys: list[bytes], detail: bytes) -> list[bytes]:
        return CODECS[self.family].join_withdrawn(keys, detail)

    def withdraw(self, nlris: list[bytes]) -> bytes:
        # What is too large to withdraw was too large to announce.
        room = self.max_size - _EMPTY_SIZE - 7
        if max(map(len, nlris), default=0) > room:
            nlris = [nlri for nlri in nlris if len(nlri) <= room]
        if self.family != IPV4_UNICAST:
            return self._multiprotocol(MP_UNREACH, self._codes, nlris, b"")
        return b"".join(
            frame(UPDATE, len(part).to_bytes(2) + part + b"\0\0") for part in batches(nlris, room)
        )

    def end_of_rib(self) -> bytes:
        """RFC 4724 section 2."""
        if self.family == IPV4_UNICAST:
            return frame(UPDATE, bytes(4))
        return frame(UPDATE, b"\0\0\0\7\x90\x0f\0\3" + self._codes)

    def refresh(self, subtype: int) -> bytes:
        return plain_refresh(self.family, subtype)

    def _multiprotocol(self, code: int, head: bytes, nlris: list[bytes], others: bytes) -> bytes:
        """The multiprotocol attribute goes first (RFC 7606 section 5.1)."""
        data, size = b"".join(nlris), _EMPTY_SIZE + 4 + len(head) + len(others)
        room = self.max_size - size
        messages = b""
        for part in [data] if 0 < len(data) <= room else batches(nlris, room):
            total = size + len(part)
            lengths = (total, UPDATE, total - _EMPTY_SIZE, OPTIONAL | EXTENDED_LENGTH, code)
            messages += (
                _multiprotocol(MARKER, *lengths, len(head) + len(part)) + head + part + others
            )
        return messages


def with_path_id(path_id: bytes, nlris: list[bytes]) -> list[bytes]:
    return [path_id + nlri for nlri in nlris] if path_id else nlris


def rewrite(
    withdrawn: Iterable[Routes], announced: Iterable[Routes], attributes: bytes, max_size: int
) -> bytes:
    """The messages for part of a received UPDATE, in the encoding in which it came."""

    def withdrawal(routes: Routes) -> bytes:
        encoder = Encoder(routes.family, max_size, bool(routes.path_id))
        nlris = encoder.withdrawn_nlris(routes.keys, routes.detail)
        return encoder.withdraw(with_path_id(routes.path_id, nlris))

    def announcement(routes: Routes) -> bytes:
        family, next_hop, path_id, detail, keys = routes
        nlris = with_path_id(path_id, CODECS[family].join(keys, detail))
        try:
            return Encoder(family, max_size, bool(path_id)).announce(attributes, next_hop, nlris)
        except Unsendable:  # our multiprotocol header may be an octet longer than theirs
            return withdrawal(routes)

    messages = [withdrawal(routes) for routes in withdrawn if routes.keys]
    return b"".join(messages + [announcement(routes) for routes in announced if routes.keys])
