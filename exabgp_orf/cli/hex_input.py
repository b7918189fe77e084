"""Finds BGP messages in hex, however tcpdump, Wireshark or ExaBGP printed it."""

import re
from collections.abc import Iterator

from ..wire.message import HEADER_SIZE, MARKER

MAX_INPUT = 16 << 20  # bytes

_PAIR = "[0-9a-f]{2}"
# A line of a dump: its offset, and up to sixteen octets. Any column of ASCII is left over.
_DUMPS = [
    re.compile(rf"\s*(?:0x)?([0-9a-f]{{3,7}}0):\s+((?:(?:{_PAIR}){{1,2}}(?: |$)){{1,16}})"),
    re.compile(rf"\s*([0-9a-f]{{3,7}}0)(?:  +|\t)({_PAIR}(?:  ?{_PAIR}){{0,15}})(?:\s|$)"),
]
_LOGGED = re.compile(r"(tcp payload|parsing update) \( *\d+\) ([0-9a-f ]*)")
_API_EVENT = re.compile(r'header"?:? "?0x([0-9a-f]{38})(?:"?,? "?body"?:? "?0x([0-9a-f]*))?')
_C_SYNTAX = re.compile(r"/\*.{0,80}?\*/|^[^{]*\] = \{|\};?")
_DECORATION = re.compile(r"""0x|\\x|^b(?=['"])|[\s:,"'\\-]""")
_AFTER_A_LABEL = re.compile(r"f{32}[0-9a-f]*")
# Sixteen octets of ones, a length and a type; no type is 255, which rules out a longer run.
_HEADER = re.compile(re.escape(MARKER) + rb"..[\x01-\x06]", re.DOTALL)
_LINK_HEADERS = (0, 4, 14, 16, 18, 20, 22)  # none, loopback, Ethernet, cooked, with VLANs


class BadHex(ValueError):
    """The message says how to mend the input."""


def _digits(line: str) -> str:
    """The hex in a line that is not part of a dump. Prose has none."""
    if found := _API_EVENT.search(line):
        return found[1] + (found[2] or "")
    bare = _DECORATION.sub("", _C_SYNTAX.sub("", line))
    if re.fullmatch("[0-9a-f]*", bare):
        return bare
    return "".join(_AFTER_A_LABEL.findall(line) or _AFTER_A_LABEL.findall(bare))


def _packets(text: str) -> Iterator[bytes]:
    """A dump starts a new packet whenever its offset is zero. Other hex just runs on."""
    packets: list[tuple[int, list[str]]] = [(1, [])]
    has_payloads = "tcp payload" in text
    for number, line in enumerate(text.splitlines(), 1):
        if dump := _DUMPS[0].match(line) or _DUMPS[1].match(line):
            if not int(dump[1], 16):
                packets.append((number, []))
            digits = dump[2].replace(" ", "")[:32]
        elif logged := _LOGGED.search(line):
            digits = logged[2].replace(" ", "")
            if logged[1] == "parsing update":  # the body alone, perhaps for the second time
                size = min(HEADER_SIZE + len(digits) // 2, 0xFFFF)
                digits = "" if has_payloads else f"{MARKER.hex()}{size:04x}02{digits}"
        else:
            digits = "" if line.lstrip().startswith("#") else _digits(line)
        packets[-1][1].append(digits)
    for number, parts in packets:
        if sum(map(len, parts)) % 2:
            raise BadHex(f"the hex from line {number} has an odd number of digits; copy it again")
        yield bytes.fromhex("".join(parts))


def _tcp_segment(packet: bytes) -> tuple[bytes, bytes, bytes] | None:
    """The addresses and ports, the sequence number, and the payload."""
    for skipped in _LINK_HEADERS if not packet.startswith(MARKER) else ():
        ip = packet[skipped:]
        if len(ip) < 40:
            break
        if 0x45 <= ip[0] <= 0x4F and ip[9] == 6:
            ends, start, size = ip[12:20], 4 * (ip[0] & 15), int.from_bytes(ip[2:4])
        elif ip[0] >> 4 == 6 and ip[6] == 6:
            ends, start, size = ip[8:40], 40, 40 + int.from_bytes(ip[4:6])
        else:
            continue
        tcp = ip[start:size]
        if 0 <= len(ip) - size <= 10 and len(tcp) >= 20:  # Ethernet pads, and may add a checksum
            return ends + tcp[:4], tcp[4:8], tcp[4 * (tcp[12] >> 4) :]
    return None


def _take_messages(stream: bytearray) -> Iterator[bytes]:
    while header := _HEADER.search(stream):
        del stream[: header.start()]
        size = int.from_bytes(stream[16:18])
        if size < HEADER_SIZE:
            raise BadHex(f"a message's length field says {size}, but the least is {HEADER_SIZE}")
        if size > len(stream):
            return
        yield bytes(stream[:size])
        del stream[:size]


def read_messages(text: str) -> Iterator[bytes]:
    """Whole messages, put together again where TCP split them. Raises BadHex."""
    streams: dict[bytes, bytearray] = {}
    seen: set[tuple[bytes, bytes, bytes]] = set()
    found = False
    for packet in _packets(text.lower()):
        ends, payload = b"", packet
        if segment := _tcp_segment(packet):
            if segment in seen:  # retransmitted, or captured on two interfaces
                continue
            seen.add(segment)
            ends, _, payload = segment
        stream = streams.setdefault(ends, bytearray())
        stream += payload
        for message in _take_messages(stream):
            found = True
            yield message
    for rest in streams.values():
        if _HEADER.match(rest):
            size = int.from_bytes(rest[16:18])
            raise BadHex(f"a message is cut short at {len(rest)} of {size} octets; copy all of it")
        if MARKER in rest:
            raise BadHex("a message's header is cut short, or has an unknown type; copy it again")
    if not found:
        raise BadHex("no BGP message found; give its hex, starting with the marker of 32 f's")
