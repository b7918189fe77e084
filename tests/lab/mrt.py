"""Real routes, from compressed TABLE_DUMP_V2 files (RFC 6396) that may be cut short."""

import bz2
import struct
from functools import cache
from typing import NamedTuple

from tests.lab.attributes import MP_REACH, NEXT_HOP, attribute, split
from tests.lab.nlri import IPV4, IPV6, unpack_prefix

_FILES = {IPV4: "ipv4-2014-05-23.bz2", IPV6: "ipv6-2015-11-01.bz2"}
_TABLE_DUMP_V2 = 13
_AFI_OF_SUBTYPE = {2: 1, 4: 2}


class Path(NamedTuple):
    peer: int  # its place in the dump's index of peers
    dumped: bytes

    @property
    def attributes(self):
        """Encoded, with four-octet AS numbers and without a next hop."""
        kept = (each for each in split(self.dumped) if each[1] not in (NEXT_HOP, MP_REACH))
        return b"".join(attribute(*each) for each in kept)


@cache
def sample_table(samples, family):
    """Prefix -> its competing paths, from the dump of that family in the `samples` folder."""
    return dict(read(samples / "mrt" / _FILES[family]))


def read(file):
    data = bz2.BZ2Decompressor().decompress(file.read_bytes())
    at = 0
    while at + 12 <= len(data):
        kind, subtype, size = struct.unpack_from("!4xHHI", data, at)
        start, at = at + 12, at + 12 + size
        if at <= len(data) and kind == _TABLE_DUMP_V2 and subtype in _AFI_OF_SUBTYPE:
            yield _record(_AFI_OF_SUBTYPE[subtype], data[start:at])


def _record(afi, body):
    at = 5 + (body[4] + 7) // 8
    prefix, paths = unpack_prefix(afi, body[4], body[5:at]), []
    at += 2
    while at < len(body):
        peer, size = struct.unpack_from("!H4xH", body, at)
        paths.append(Path(peer, body[at + 8 : at + 8 + size]))
        at += 8 + size
    return prefix, paths
