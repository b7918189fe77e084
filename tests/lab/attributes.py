"""Path attributes: building them, and reading them back."""

import socket
import struct

ORIGIN, AS_PATH, NEXT_HOP, MED, LOCAL_PREF = 1, 2, 3, 4, 5
COMMUNITIES, ORIGINATOR_ID, CLUSTER_LIST, MP_REACH, MP_UNREACH = 8, 9, 10, 14, 15
EXTENDED_COMMUNITIES, AS4_PATH, LARGE_COMMUNITIES = 16, 17, 32

OPTIONAL, TRANSITIVE, PARTIAL, LONG = 0x80, 0x40, 0x20, 0x10
NO_EXPORT, NO_ADVERTISE = "65535:65281", "65535:65282"
DISCARD = bytes.fromhex("8006000000000000")  # FlowSpec: a traffic rate of zero


def node_target(identifier, transitive=True):
    return bytes([0x01 if transitive else 0x41, 0x09]) + socket.inet_aton(identifier) + bytes(2)


def route_target(asn, number):
    return struct.pack("!HHI", 0x0002, asn, number)


def route_origin(asn, number):
    return struct.pack("!HHI", 0x0003, asn, number)


def link_bandwidth(asn, octets_a_second, kind=0x0004):
    return struct.pack("!HHf", kind, asn, octets_a_second)


def attribute(flags, code, value):
    if len(value) > 255 or flags & LONG:
        return struct.pack("!BBH", flags | LONG, code, len(value)) + value
    return bytes([flags, code, len(value)]) + value


def attributes(
    *,
    origin=0,
    as_path=(),
    med=None,
    local_pref=100,
    communities=(),
    originator=None,
    cluster_list=(),
    extended=(),
    targets=(),
    more=b"",
    four_octet=True,
):
    """Encoded attributes, next hop aside. None or empty leaves one out.

    `communities` are like "65000:1", `extended` are eight octets each, `targets` are the
    identifiers for Node Targets, and `more` is further attributes from `attribute`.
    """
    numbers = b"".join(asn.to_bytes(4 if four_octet else 2) for asn in as_path)
    found = attribute(TRANSITIVE, ORIGIN, bytes([origin]))
    found += attribute(TRANSITIVE, AS_PATH, numbers and bytes([2, len(as_path)]) + numbers)
    halves = [int(half).to_bytes(2) for text in communities for half in text.split(":")]
    for flags, code, parts in (
        (OPTIONAL, MED, [] if med is None else [med.to_bytes(4)]),
        (TRANSITIVE, LOCAL_PREF, [] if local_pref is None else [local_pref.to_bytes(4)]),
        (OPTIONAL | TRANSITIVE, COMMUNITIES, halves),
        (OPTIONAL, ORIGINATOR_ID, [socket.inet_aton(originator)] if originator else []),
        (OPTIONAL, CLUSTER_LIST, [socket.inet_aton(cluster) for cluster in cluster_list]),
        (OPTIONAL | TRANSITIVE, EXTENDED_COMMUNITIES, [*extended, *map(node_target, targets)]),
    ):
        if parts:
            found += attribute(flags, code, b"".join(parts))
    return found + more


def split(data):
    """(flags, code, value) for each attribute in `data`, which must hold a whole number."""
    at = 0
    while at < len(data):
        flags, code = data[at : at + 2]
        start = at + (4 if flags & LONG else 3)
        at = start + int.from_bytes(data[at + 2 : start])
        assert at <= len(data), f"attribute {code} is truncated"
        yield flags, code, data[start:at]


class Attributes(dict):
    """Code -> value, with `flags` by code and the common attributes decoded."""

    def __init__(self, data, four_octet=True):
        self.flags = {}
        self._as_size = 4 if four_octet else 2
        for flags, code, value in split(data):
            assert code not in self, f"attribute {code} appears twice"
            self[code], self.flags[code] = value, flags

    def _parts(self, code, size):
        value = self.get(code, b"")
        return [value[at : at + size] for at in range(0, len(value), size)]

    def _number(self, code):
        return int.from_bytes(self[code]) if code in self else None

    @property
    def as_path(self):
        """The AS numbers of all segments, in order."""
        numbers, rest, size = [], self[AS_PATH], self._as_size
        while rest:
            end = 2 + rest[1] * size
            numbers += [int.from_bytes(rest[at : at + size]) for at in range(2, end, size)]
            rest = rest[end:]
        return numbers

    @property
    def med(self):
        return self._number(MED)

    @property
    def local_pref(self):
        return self._number(LOCAL_PREF)

    @property
    def communities(self):
        return ["{}:{}".format(*struct.unpack("!HH", raw)) for raw in self._parts(COMMUNITIES, 4)]

    @property
    def originator(self):
        return socket.inet_ntoa(self[ORIGINATOR_ID]) if ORIGINATOR_ID in self else None

    @property
    def cluster_list(self):
        return [socket.inet_ntoa(raw) for raw in self._parts(CLUSTER_LIST, 4)]

    @property
    def extended(self):
        return self._parts(EXTENDED_COMMUNITIES, 8)

    @property
    def targets(self):
        kinds = (b"\x01\x09", b"\x41\x09")
        return [socket.inet_ntoa(raw[2:6]) for raw in self.extended if raw[:2] in kinds]
