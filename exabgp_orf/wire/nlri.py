"""NLRI of every family, split into the key that names a route and the detail that does not.

A prefix is its own key. A labelled route's key is its prefix (after its RD, in a VPN) and its
detail is the label stack. Elsewhere the detail is the whole NLRI, or empty where the key is.
"""

from collections.abc import Callable
from functools import partial

from . import family as families
from . import flow
from .family import ADDRESS_BITS, Family
from .message import Malformed
from .patterns import counted, octet, one_of, splitter
from .prefix import format_prefix, pack_prefix

WITHDRAWN_LABEL = b"\x80\x00\x00"  # RFC 8277 section 2.4
RD_BITS = 64

Run = tuple[bytes, bytes, list[bytes]]  # routes with one path identifier and one detail


class Undelimited(ValueError):
    """Where one NLRI ends and the next begins cannot be told."""


class Codec:
    """Splits and joins the NLRI of one family."""

    def read(self, data: bytes, start: int, strict: bool) -> tuple[int, bytes, bytes]:
        """The end, the key and the detail of the NLRI at `start`."""
        raise NotImplementedError

    def join(self, keys: list[bytes], detail: bytes) -> list[bytes]:
        return [detail] if detail else keys

    def join_withdrawn(self, keys: list[bytes], detail: bytes) -> list[bytes]:
        return self.join(keys, detail)

    def split(self, data: bytes, add_path: bool, strict: bool) -> list[Run]:
        """Only a `strict` split looks inside an NLRI, and so may raise Malformed."""
        runs: dict[tuple[bytes, bytes], list[bytes]] = {}
        start = 0
        while start < len(data):
            path_id = data[start : start + 4] if add_path else b""
            try:
                start, key, detail = self.read(data, start + 4 * add_path, strict)
            except IndexError:
                raise Undelimited from None
            runs.setdefault((path_id, detail), []).append(key)
        return [(path_id, detail, keys) for (path_id, detail), keys in runs.items()]


def _take(data: bytes, start: int, size: int) -> bytes:
    if start + size > len(data):
        raise Undelimited
    return data[start : start + size]


def _tidy_prefix(length: int) -> bytes:
    """A pattern for the prefixes of one length whose spare bits are zero."""
    whole, used = divmod(length, 8)
    pattern = octet(length) + b"." * whole
    if used:
        pattern += one_of(range(0, 256, 1 << 8 - used))
    return pattern


class Prefixes(Codec):
    def __init__(self, bits: int) -> None:
        self._bits = bits
        lengths = sorted(
            range(bits + 1), key=lambda length: abs(length - (24 if bits == 32 else 48))
        )
        self._find = splitter(map(_tidy_prefix, lengths)).findall

    def read(self, data: bytes, start: int, strict: bool) -> tuple[int, bytes, bytes]:
        length = data[start]
        if length > self._bits:
            raise Undelimited
        address = _take(data, start + 1, length + 7 >> 3)
        return start + 1 + len(address), pack_prefix(length, address), b""

    def split_tidy(self, data: bytes, start: int = 0) -> list[bytes]:
        """Does in C what `read` does. Empty if any prefix is bad or has a spare bit set."""
        keys = self._find(data, start)
        return keys if all(keys) else []

    def split(self, data: bytes, add_path: bool, strict: bool) -> list[Run]:
        if not add_path and (keys := self.split_tidy(data)):
            return [(b"", b"", keys)]
        return super().split(data, add_path, strict)


class Labelled(Codec):
    """RFC 8277 and, with a route distinguisher, RFC 4364."""

    def __init__(self, bits: int, rd_bits: int) -> None:
        self._lengths = range(rd_bits, rd_bits + bits + 1)

    def read(self, data: bytes, start: int, strict: bool) -> tuple[int, bytes, bytes]:
        bits = data[start]
        value = _take(data, start + 1, bits + 7 >> 3)
        size = 3
        # A withdrawal has one dummy label, or from some speakers the stack that was announced.
        if strict or value[:3] not in (WITHDRAWN_LABEL, b"\0\0\0"):
            bottoms = (n for n in range(3, len(value) + 1, 3) if value[n - 1] & 1)
            size = next(bottoms, 3)
        if bits - 8 * size not in self._lengths:
            size = 3
        if bits - 8 * size not in self._lengths:
            raise Undelimited
        labels = value[:size]
        if strict and not labels[-1] & 1:  # RFC 8277 section 2.2: ignored when read, set when sent
            labels = labels[:-1] + (labels[-1] | 1).to_bytes(1)
        return start + 1 + len(value), pack_prefix(bits - 8 * size, value[size:]), labels

    def join(self, keys: list[bytes], detail: bytes) -> list[bytes]:
        return [(key[0] + 8 * len(detail)).to_bytes(1) + detail + key[1:] for key in keys]

    def join_withdrawn(self, keys: list[bytes], detail: bytes) -> list[bytes]:
        return self.join(keys, WITHDRAWN_LABEL)


class Records(Codec):
    """NLRI that start with a type, of which there may be none, and a length in octets."""

    def __init__(
        self, type_size: int, length_size: int, key: Callable[[bytes], bytes] = bytes
    ) -> None:
        self._type_size = type_size
        self._header = type_size + length_size
        self._key = key

    def size(self, data: bytes, start: int) -> int:
        return self._header + int.from_bytes(data[start + self._type_size : start + self._header])

    def read(self, data: bytes, start: int, strict: bool) -> tuple[int, bytes, bytes]:
        nlri = _take(data, start, self.size(data, start))
        try:
            key = self._key(nlri)
        except Malformed:
            if strict:
                raise
            key = nlri
        return start + len(nlri), key, b"" if key == nlri else nlri


class Rules(Records):
    def __init__(self, family: Family) -> None:
        super().__init__(0, 1, partial(_flow_key, family))

    def size(self, data: bytes, start: int) -> int:
        if data[start] < flow.LONG_FORM:
            return 1 + data[start]
        return 2 + ((data[start] & 0x0F) << 8 | data[start + 1])


class Ipv4Rules(Rules):
    """Rules of up to 63 octets are split and checked in C."""

    _find = splitter([counted(range(1, 64))]).findall

    def split(self, data: bytes, add_path: bool, strict: bool) -> list[Run]:
        if not add_path and (keys := self._find(data)) and all(map(flow.IPV4_RULE.fullmatch, keys)):
            return [(b"", b"", keys)]
        return super().split(data, add_path, strict)


def _flow_key(family: Family, nlri: bytes) -> bytes:
    """A short rule may be written with the long form of length, and is the same rule."""
    flow.check_rule(family, nlri)
    return nlri[1:] if nlri[0] == flow.LONG_FORM and nlri[1] < flow.LONG_FORM else nlri


def _evpn_key(nlri: bytes) -> bytes:
    """RFC 7432 section 7 and RFC 9136 section 3.1. Other route types are their own keys."""
    kind, value = nlri[:1], nlri[2:]

    def address_ends(at: int) -> int:
        bits = value[at] if at < len(value) else None
        return at + 1 + bits // 8 if bits in (0, 32, 128) else -99

    match nlri[0]:
        case 1 if len(value) == 25:
            return kind + b"\0" + value[:22]
        case 2 if len(value) - address_ends(29) in (3, 6) and value[22] == 48:
            return kind + b"\0" + value[:8] + value[18 : address_ends(29)]
        case 3 if len(value) == address_ends(12) > 13:
            return nlri
        case 4 if len(value) == address_ends(18) > 19:
            return nlri
        case 5 if len(value) in (34, 58) and value[22] <= (32 if len(value) == 34 else 128):
            prefix_end = 27 if len(value) == 34 else 39
            return kind + b"\0" + value[:8] + value[18:prefix_end]
        case 1 | 2 | 3 | 4 | 5:
            raise Malformed(f"an EVPN route of type {nlri[0]} has a bad length")
    return nlri


def _vpls_key(nlri: bytes) -> bytes:
    """The RD, the VE ID and the block offset (RFC 4761 section 3.2.2)."""
    return nlri[:14] if len(nlri) == 19 else nlri


def _mup_key(nlri: bytes) -> bytes:
    """A Type 1 Session Transformed route is named by its RD and prefix alone."""
    if nlri.startswith(b"\1\0\3") and len(nlri) > 12:
        return nlri[:3] + b"\0" + nlri[4 : 13 + (nlri[12] + 7 >> 3)]
    return nlri


PREFIXES = {afi: Prefixes(bits) for afi, bits in ADDRESS_BITS.items()}
CODECS: dict[Family, Codec] = {
    Family(families.IPV4, families.RTC): Prefixes(96),
    Family(families.L2VPN, families.VPLS): Records(0, 2, _vpls_key),
    Family(families.L2VPN, families.EVPN): Records(1, 1, _evpn_key),
    Family(families.BGP_LS, families.LINK_STATE): Records(2, 2),
    Family(families.BGP_LS, families.LINK_STATE_VPN): Records(2, 2),
}
for _afi, _bits in ADDRESS_BITS.items():
    CODECS |= {
        Family(_afi, families.UNICAST): PREFIXES[_afi],
        Family(_afi, families.MULTICAST): PREFIXES[_afi],
        Family(_afi, families.LABELLED): Labelled(_bits, 0),
        Family(_afi, families.VPN): Labelled(_bits, RD_BITS),
        Family(_afi, families.MCAST_VPN): Records(1, 1),
        Family(_afi, families.MUP): Records(3, 1, _mup_key),
        Family(_afi, families.FLOW): Rules(Family(_afi, families.FLOW)),
        Family(_afi, families.FLOW_VPN): Rules(Family(_afi, families.FLOW_VPN)),
    }
CODECS[Family(families.IPV4, families.FLOW)] = Ipv4Rules(Family(families.IPV4, families.FLOW))


def destination(family: Family, key: bytes) -> bytes | None:
    """The IP prefix that a route is for, in the families that have one."""
    if family.safi in (families.UNICAST, families.MULTICAST, families.LABELLED):
        return key
    if family.safi == families.VPN:
        return (key[0] - RD_BITS).to_bytes(1) + key[1 + RD_BITS // 8 :]
    if family.safi in families.FLOWS:
        return flow.destination(family, key)
    return None


def brief(family: Family, key: bytes) -> str:
    """Enough of a route for a log line."""
    prefix = destination(family, key)
    if prefix is None or prefix[0] > ADDRESS_BITS[family.afi]:
        return f"0x{key[:32].hex()}"
    return format_prefix(family.afi, prefix)
