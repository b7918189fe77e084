"""Just enough of a BGP speaker to play a router or a controller, and to say what it was sent."""

import socket
import struct
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from ...orf.entry import PrefixEntry
from ...orf.prefix_type import ADDRESS_PREFIX, encode_entry
from ...wire import attributes, flow, message, refresh
from ...wire import open as opening
from ...wire.communities import format_community, parse_community
from ...wire.encode import Encoder
from ...wire.family import FLOW, IPV4, IPV4_UNICAST, Family
from ...wire.prefix import format_prefix, parse_prefix
from ...wire.update import UpdateReader
from . import PATIENCE, Failed

IPV4_FLOW = Family(IPV4, FLOW)
DISCARD = "0x8006000000000000"  # a traffic rate of zero

_FAMILIES = (IPV4_UNICAST, IPV4_FLOW)
_AS = 65000
_HOLD_TIME = 0  # no keepalives


def _open(identifier: str, sends_orf: bool) -> bytes:
    capabilities = [
        *((opening.MULTIPROTOCOL, struct.pack("!HxB", *family)) for family in _FAMILIES),
        (opening.ROUTE_REFRESH, b""),
        (opening.ENHANCED_REFRESH, b""),
        (opening.FOUR_OCTET_AS, _AS.to_bytes(4)),
    ]
    if sends_orf:
        modes = {ADDRESS_PREFIX: opening.SEND}
        capabilities.append(opening.orf_capability(opening.ORF, IPV4_UNICAST, modes))
    bare = struct.pack("!BHH4sx", 4, _AS, _HOLD_TIME, socket.inet_aton(identifier))
    return message.frame(message.OPEN, opening.add_capabilities(bare, capabilities, []))


def _route(family: Family, key: bytes) -> str:
    if family != IPV4_FLOW:
        return format_prefix(family.afi, key)
    destination = flow.destination(family, key)
    return f"flow {format_prefix(family.afi, destination) if destination else 'any'}"


def _describe(body: bytes) -> list[str]:
    """An UPDATE, a line to each route."""
    update = UpdateReader(_FAMILIES, ()).read(body)
    if update.end_of_rib:
        return [f"End-of-RIB {update.end_of_rib}"]
    fields = attributes.split_attributes(update.attributes)
    extended = attributes.chunks(attributes.value_of(fields, attributes.EXTENDED_COMMUNITIES), 8)
    tags = [text.replace(DISCARD, "discard") for text in map(format_community, extended)]
    return [
        " ".join([verb, _route(run.family, key), *rest])
        for verb, runs, rest in (
            ("withdraw", update.withdrawn, []),
            ("announce", update.announced, tags),
        )
        for run in runs
        for key in sorted(run.keys)
    ]


class Client:
    """One session. `unused` is a family in which this client should never have a route."""

    def __init__(
        self, name: str, identifier: str, connection: socket.socket, unused: Family
    ) -> None:
        self.name = name
        self.identifier = identifier
        self.heard: list[str] = []
        self._connection = connection
        self._unused = unused

    def open(self, sends_orf: bool = False) -> None:
        self._send(_open(self.identifier, sends_orf) + message.frame(message.KEEPALIVE, b""))

    def send_orf(self, action: int, entry: PrefixEntry) -> str:
        """Add or remove one entry, with immediate effect. Returns what was said."""
        encoded = encode_entry(entry)
        encoded = bytes([encoded[0] | action]) + encoded[1:]
        self._send(refresh.orf_refresh(IPV4_UNICAST, refresh.IMMEDIATE, ADDRESS_PREFIX, encoded))
        return f"ORF {'add' if action == refresh.ADD else 'remove'} {entry.text(IPV4)}"

    def send_rule(self, destination: str, communities: Sequence[str]) -> str:
        """Announce a FlowSpec rule for all traffic to a prefix. Returns what was said."""
        fields: attributes.Fields = {}
        for code, value in {
            attributes.ORIGIN: b"\0",
            attributes.AS_PATH: b"",
            attributes.LOCAL_PREF: (100).to_bytes(4),
            attributes.EXTENDED_COMMUNITIES: b"".join(map(parse_community, communities)),
        }.items():
            attributes.set_attribute(fields, code, value)
        rule = bytes([flow.DESTINATION]) + parse_prefix(destination)[1]
        encoder = Encoder(IPV4_FLOW, message.STANDARD_SIZE, add_path=False)
        sent = encoder.announce(
            attributes.join_attributes(fields), b"", [bytes([len(rule), *rule])]
        )
        self._send(sent)
        return _describe(sent[message.HEADER_SIZE :])[0]

    def listen_for(self, expected: Sequence[str]) -> None:
        """Read until all of that has been heard, or anything else has."""
        while set(self.heard) < set(expected):
            self._read()

    def catch_up(self) -> None:
        """Read whatever is still on its way: it comes before the end of a refresh (RFC 7313)."""
        self._send(refresh.plain_refresh(self._unused))
        while self._read() != refresh.plain_refresh(self._unused, refresh.END):
            pass

    def _read(self) -> bytes:
        with self._failures():
            header = self._take(message.HEADER_SIZE)
            kind, body = header[18], self._take(int.from_bytes(header[16:18]) - len(header))
            if kind == message.NOTIFICATION:
                codes = "/".join(map(str, body[:2]))
                raise Failed(f"ExaBGP ended the session of {self.name} with NOTIFICATION {codes}")
            if kind == message.UPDATE:
                self.heard += _describe(body)
        return header + body

    def _take(self, size: int) -> bytes:
        data = b""
        while len(data) < size:
            if not (more := self._connection.recv(size - len(data))):
                raise Failed(f"ExaBGP closed the connection of {self.name}")
            data += more
        return data

    def _send(self, data: bytes) -> None:
        with self._failures():
            self._connection.sendall(data)

    @contextmanager
    def _failures(self) -> Iterator[None]:
        try:
            yield
        except TimeoutError:
            raise Failed(f"{self.name} waited {PATIENCE} s for more from ExaBGP") from None
        except (OSError, message.Malformed, message.SessionError) as error:
            raise Failed(f"the session of {self.name} failed: {error}") from None
