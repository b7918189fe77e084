"""What a scripted peer has heard in one session, and the table that it adds up to."""

import socket
import struct
from collections import Counter, defaultdict
from typing import NamedTuple

from tests.lab import messages as m
from tests.lab.attributes import AS_PATH, MP_REACH, MP_UNREACH, NEXT_HOP, ORIGIN, Attributes
from tests.lab.markers import is_marker
from tests.lab.nlri import IPV4, NAMES, Nlri, split, unpack_address, withdrawn_key
from tests.lab.orf import read_entries


def _family(afi, safi):
    return NAMES.get((afi, safi), (afi, safi))


def _tlvs(data, length_size=1):
    while data:
        start = 1 + length_size
        end = start + int.from_bytes(data[1:start])
        assert end <= len(data), "a truncated parameter in OPEN"
        yield data[0], data[start:end]
        data = data[end:]


class PeerOpen:
    """An OPEN, read: `capabilities` maps each code to the values of its TLVs."""

    def __init__(self, raw):
        self.asn, self.hold_time = struct.unpack_from("!HH", raw, 20)
        self.identifier = socket.inet_ntoa(raw[24:28])
        long_form = raw[28:30] == b"\xff\xff"  # RFC 9072
        self.capabilities = {}
        for kind, parameter in _tlvs(raw[32:], 2) if long_form else _tlvs(raw[29:]):
            for code, value in _tlvs(parameter) if kind == 2 else ():
                self.capabilities.setdefault(code, []).append(value)
        for value in self.capabilities.get(m.FOUR_OCTET_AS, []):
            self.asn = int.from_bytes(value)

    def _joined(self, code):
        return b"".join(self.capabilities.get(code, []))

    def add_path(self, mode):
        offers = struct.iter_unpack("!HBB", self._joined(m.ADD_PATH))
        return {_family(afi, safi) for afi, safi, offered in offers if offered & mode}

    def orf(self, code=m.ORF):
        """(family, type) -> RECEIVE, SEND or BOTH."""
        offers, rest = {}, self._joined(code)
        while rest:
            afi, safi, count = struct.unpack_from("!HxBB", rest)
            for kind, mode in struct.iter_unpack("BB", rest[5 : 5 + 2 * count]):
                offers[_family(afi, safi), kind] = mode
            rest = rest[5 + 2 * count :]
        return offers


class Route(NamedTuple):
    nlri: Nlri
    raw_next_hop: bytes
    attributes: Attributes

    @property
    def next_hop(self):
        raw = self.raw_next_hop
        raw = raw[8:] if len(raw) in (12, 24, 48) else raw  # after a VPN's distinguisher
        return unpack_address(raw[:16]) if raw else None


class Refresh(NamedTuple):
    family: str
    subtype: int
    payload: bytes  # empty, or When-to-refresh and ORFs

    @property
    def when(self):
        return self.payload[0] if self.payload else None

    @property
    def entries(self):
        return list(read_entries(self.family, self.payload))


class Event(NamedTuple):
    what: str  # announce, withdraw, end-of-rib, refresh, begin-refresh or end-refresh
    family: str
    key: object = None


_REFRESH_EVENTS = {m.PLAIN: "refresh", m.BEGIN: "begin-refresh", m.END: "end-refresh"}


class Received:
    def __init__(self, own_open):
        self.own_open = PeerOpen(own_open)
        self.open = None
        self.established = False
        self.messages = []  # whole and raw, in order
        self.table = defaultdict(dict)  # family -> key -> Route
        self.markers = set()
        self.events = []
        self.end_of_ribs = []  # families
        self.refreshes = []
        self.notification = None  # (code, subcode)
        self.add_path = set()

    def agreed(self, capability):
        sides = (self.open, self.own_open)
        return all(side and capability in side.capabilities for side in sides)

    @property
    def size_limit(self):
        return m.EXTENDED_LIMIT if self.agreed(m.EXTENDED_MESSAGES) else m.USUAL_LIMIT

    @property
    def updates(self):
        return [raw for raw in self.messages if raw[18] == m.UPDATE]

    def take(self, raw):
        self.messages.append(raw)
        body = raw[m.HEADER_SIZE :]
        match raw[18]:
            case m.OPEN:
                self.open = PeerOpen(raw)
                self.add_path = self.open.add_path(m.SEND) & self.own_open.add_path(m.RECEIVE)
            case m.KEEPALIVE:
                self.established = True
            case m.NOTIFICATION:
                self.notification = (body[0], body[1])
            case m.ROUTE_REFRESH:
                afi, subtype, safi = struct.unpack_from("!HBB", body)
                self._refresh(Refresh(_family(afi, safi), subtype, body[4:]))
            case m.UPDATE:
                assert self.established, "an UPDATE before the first KEEPALIVE"
                self._update(body)
            case other:
                raise AssertionError(f"a message of type {other}")

    def _refresh(self, refresh):
        if refresh.subtype == m.END:
            self._purge(refresh.family)
        self.refreshes.append(refresh)
        self.events.append(Event(_REFRESH_EVENTS[refresh.subtype], refresh.family))

    def _purge(self, family):
        """As a router does at EoRR, drop what was not sent again since BoRR (RFC 7313, 4)."""
        resent = set()
        for event in reversed(self.events):
            if event == ("begin-refresh", family, None):
                kept = self.table[family].items()
                self.table[family] = {key: route for key, route in kept if key in resent}
                return
            if event.family == family:
                resent.add(event.key)

    def _update(self, body):
        middle = 2 + int.from_bytes(body[:2])
        end = middle + 2 + int.from_bytes(body[middle : middle + 2])
        assert end <= len(body), "an UPDATE's fields overrun it"
        attributes = Attributes(body[middle + 2 : end], self.agreed(m.FOUR_OCTET_AS))
        reach, unreach = attributes.pop(MP_REACH, None), attributes.pop(MP_UNREACH, None)
        if len(body) == 4:
            self._end_of_rib(IPV4)
        self._withdraw(IPV4, body[2:middle])
        if unreach is not None:
            family = _family(*struct.unpack_from("!HB", unreach))
            self._withdraw(family, unreach[3:])
            if len(unreach) == 3 and not attributes and reach is None:
                self._end_of_rib(family)
        if reach is not None:
            afi, safi, size = struct.unpack_from("!HBB", reach)
            self._announce(_family(afi, safi), reach[5 + size :], reach[4 : 4 + size], attributes)
        if body[end:]:
            self._announce(IPV4, body[end:], attributes[NEXT_HOP], attributes)

    def _end_of_rib(self, family):
        self.end_of_ribs.append(family)
        self.events.append(Event("end-of-rib", family))

    def _announce(self, family, data, next_hop, attributes):
        assert {ORIGIN, AS_PATH} <= attributes.keys(), "a route without ORIGIN or AS_PATH"
        for nlri in split(family, data, family in self.add_path):
            key = nlri.key
            if is_marker(name := key if nlri.path_id is None else key[0]):
                self.markers.add(name)
            else:
                self.table[family][key] = Route(nlri, next_hop, attributes)
                self.events.append(Event("announce", family, key))

    def _withdraw(self, family, data):
        for nlri in split(family, data, family in self.add_path):
            key = withdrawn_key(nlri)
            if is_marker(name := key if nlri.path_id is None else key[0]):
                self.markers.discard(name)
            else:
                self.table[family].pop(key, None)
                self.events.append(Event("withdraw", family, key))

    def summary(self):
        kinds = Counter(raw[18] for raw in self.messages)
        lines = [f"messages by type: {dict(kinds)}; notification: {self.notification}"]
        return "\n".join(lines + [" ".join(map(str, event)) for event in self.events[-20:]])
