"""BGP message framing (RFC 4271 section 4.1), and the two ways in which a message can be wrong."""

import struct
from collections.abc import Iterator

MARKER = b"\xff" * 16
HEADER_SIZE = 19
STANDARD_SIZE = 4096
EXTENDED_SIZE = 65535  # RFC 8654

OPEN, UPDATE, NOTIFICATION, KEEPALIVE, ROUTE_REFRESH = 1, 2, 3, 4, 5

# NOTIFICATION codes and subcodes.
BAD_MARKER = (1, 1)
BAD_MESSAGE_LENGTH = (1, 2)
MALFORMED_OPEN = (2, 0)
MALFORMED_ATTRIBUTE_LIST = (3, 1)
OPTIONAL_ATTRIBUTE_ERROR = (3, 9)
INVALID_NETWORK_FIELD = (3, 10)
TOO_MANY_ROUTES = (6, 1)
ADMINISTRATIVE_RESET = (6, 4)
OUT_OF_RESOURCES = (6, 8)

_RUN_SIZE = 1 << 13  # octets: few enough to be still in the cache when they are read
_header = struct.Struct("!16sHB").unpack_from


class Malformed(ValueError):
    """Part of a message is wrong, in a way that the session survives."""


class SessionError(ValueError):
    """A neighbor's fault that ends its session with a NOTIFICATION."""

    def __init__(self, codes: tuple[int, int], reason: str, data: bytes = b"") -> None:
        super().__init__(reason)
        self.codes = codes
        self.notification = frame(NOTIFICATION, bytes(codes) + data)


def frame(kind: int, body: bytes) -> bytes:
    return MARKER + (HEADER_SIZE + len(body)).to_bytes(2) + kind.to_bytes(1) + body


def split_runs(data: bytes) -> Iterator[tuple[int, list[bytes]]]:
    """A type, and the bodies of the next few messages, which all have it. `data` is whole ones."""
    start, size = 0, len(data)
    while start + HEADER_SIZE <= size:
        kind, bodies = data[start + 18], []
        last = min(start + _RUN_SIZE, size - HEADER_SIZE)
        while start <= last:
            marker, length, found = _header(data, start)
            end = start + length
            if marker != MARKER or found != kind or length < HEADER_SIZE or end > size:
                break
            bodies.append(data[start + HEADER_SIZE : end])
            start = end
        if not bodies:
            break
        yield kind, bodies
    if data.startswith(MARKER, start):
        field = data[start + 16 : start + 18]
        raise SessionError(BAD_MESSAGE_LENGTH, "a message's length field is wrong", field)
    if start < size:
        raise SessionError(BAD_MARKER, "a message does not start with the BGP marker")


def split_messages(data: bytes) -> Iterator[tuple[int, bytes]]:
    """The type and body of each message."""
    return ((kind, body) for kind, bodies in split_runs(data) for body in bodies)
