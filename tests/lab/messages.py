"""Whole BGP messages for a scripted peer to send."""

import socket
import struct
from collections.abc import Sequence
from dataclasses import dataclass

from tests.lab.addresses import LOCAL_AS, NEXT_HOP_4, NEXT_HOP_6
from tests.lab.attributes import MP_REACH, MP_UNREACH, NEXT_HOP, OPTIONAL, TRANSITIVE, attribute
from tests.lab.nlri import IPV4, codes, pack_address

OPEN, UPDATE, NOTIFICATION, KEEPALIVE, ROUTE_REFRESH = range(1, 6)
MARKER = b"\xff" * 16
HEADER_SIZE, USUAL_LIMIT, EXTENDED_LIMIT = 19, 4096, 65535
AS_TRANS = 23456

MULTIPROTOCOL, REFRESH, ORF, EXTENDED_MESSAGES = 1, 2, 3, 6
FOUR_OCTET_AS, ADD_PATH, ENHANCED_REFRESH, LEGACY_ORF = 65, 69, 70, 130
RECEIVE, SEND, BOTH = 1, 2, 3  # in the ORF and ADD-PATH capabilities alike
PLAIN, BEGIN, END = 0, 1, 2  # sub-types of ROUTE-REFRESH (RFC 7313)


def message(kind, body=b""):
    return MARKER + struct.pack("!HB", HEADER_SIZE + len(body), kind) + body


@dataclass
class Open:
    identifier: str
    asn: int = LOCAL_AS
    families: Sequence = (IPV4,)
    hold_time: int = 180
    orf: Sequence = ()  # the families to offer an ORF for
    orf_mode: int = SEND
    orf_codes: Sequence = ((ORF, 64),)  # capability and type; Cisco's are (LEGACY_ORF, 128)
    refresh: bool = True
    enhanced_refresh: bool = False
    add_path: Sequence = ()  # families
    add_path_mode: int = BOTH
    four_octet: bool = True
    extended_messages: bool = False
    capabilities: Sequence = ()  # any more, as (code, value)

    def __bytes__(self):
        body = b"".join(bytes([code, len(value)]) + value for code, value in self._offered())
        asn = self.asn if self.asn < 65536 else AS_TRANS
        head = struct.pack("!BHH", 4, asn, self.hold_time) + socket.inet_aton(self.identifier)
        return message(OPEN, head + bytes([len(body) + 2, 2, len(body)]) + body)

    def _offered(self):
        for family in self.families:
            yield MULTIPROTOCOL, struct.pack("!HxB", *codes(family))
        for family in self.orf:
            for code, kind in self.orf_codes:
                yield code, struct.pack("!HxBBBB", *codes(family), 1, kind, self.orf_mode)
        paths = [struct.pack("!HBB", *codes(f), self.add_path_mode) for f in self.add_path]
        for wanted, code, value in (
            (self.refresh, REFRESH, b""),
            (self.enhanced_refresh, ENHANCED_REFRESH, b""),
            (self.extended_messages, EXTENDED_MESSAGES, b""),
            (self.four_octet, FOUR_OCTET_AS, self.asn.to_bytes(4)),
            (paths, ADD_PATH, b"".join(paths)),
        ):
            if wanted:
                yield code, value
        yield from self.capabilities


def notification(code, subcode, data=b""):
    return message(NOTIFICATION, bytes([code, subcode]) + data)


def refresh(family=IPV4, subtype=PLAIN, payload=b""):
    afi, safi = codes(family)
    return message(ROUTE_REFRESH, struct.pack("!HBB", afi, subtype, safi) + payload)


def update(withdrawn=b"", attributes=b"", nlri=b""):
    """An UPDATE from its three fields, whatever they hold."""
    body = len(withdrawn).to_bytes(2) + withdrawn + len(attributes).to_bytes(2) + attributes
    return message(UPDATE, body + nlri)


def announcement(family, nlri, attributes, next_hop=None):
    """One UPDATE for encoded NLRI. `next_hop` is an address, its encoding, or None for any."""
    afi, safi = codes(family)
    if not isinstance(next_hop, bytes):
        usual = NEXT_HOP_6 if afi == 2 else NEXT_HOP_4
        next_hop = b"" if safi in (133, 134) else pack_address(next_hop or usual)
        next_hop = bytes(8) + next_hop if safi == 128 else next_hop
    if family == IPV4 and len(next_hop) == 4:
        return update(b"", attributes + attribute(TRANSITIVE, NEXT_HOP, next_hop), nlri)
    reach = struct.pack("!HBB", afi, safi, len(next_hop)) + next_hop + b"\0" + nlri
    return update(b"", attribute(OPTIONAL, MP_REACH, reach) + attributes)


def withdrawal(family, nlri):
    if family == IPV4:
        return update(nlri)
    return update(b"", attribute(OPTIONAL, MP_UNREACH, struct.pack("!HB", *codes(family)) + nlri))


def end_of_rib(family=IPV4):
    return withdrawal(family, b"")


def runs(parts, room):
    """`parts` joined into as few runs as will each fit `room` octets."""
    run = b""
    for part in map(bytes, parts):
        if run and len(run) + len(part) > room:
            yield run
            run = b""
        run += part
    if run:
        yield run
