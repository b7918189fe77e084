"""UPDATE messages, taken apart as far as RFC 7606 allows."""

from collections.abc import Container
from typing import NamedTuple

from . import family as families
from .attributes import EXTENDED_LENGTH, MP_REACH, MP_UNREACH, OPTIONAL, OPTIONAL_TRANSITIVE
from .family import IPV4_UNICAST, Family
from .message import (
    INVALID_NETWORK_FIELD,
    MALFORMED_ATTRIBUTE_LIST,
    OPTIONAL_ATTRIBUTE_ERROR,
    Malformed,
    SessionError,
)
from .nlri import CODECS, Undelimited


class Routes(NamedTuple):
    """Routes of one UPDATE that differ only in their keys."""

    family: Family
    next_hop: bytes | None  # None where it is the NEXT_HOP attribute, and in withdrawals
    path_id: bytes  # empty without ADD-PATH
    detail: bytes
    keys: list[bytes]


class Update:
    """`attributes` are unchecked, and lack MP_REACH_NLRI and MP_UNREACH_NLRI."""

    __slots__ = ("announced", "attributes", "end_of_rib", "fault", "foreign", "withdrawn")

    def __init__(self) -> None:
        self.attributes = b""
        self.withdrawn: list[Routes] = []
        self.announced: list[Routes] = []
        self.end_of_rib: Family | None = None
        self.foreign: Family | None = None  # a family that was not asked for, and was skipped
        self.fault = ""  # why the announcements must be treated as withdrawals


def split_update(body: bytes) -> tuple[bytes, bytes, bytes]:
    """The withdrawn routes, the path attributes and the NLRI."""
    middle = 2 + int.from_bytes(body[:2])
    end = middle + 2 + int.from_bytes(body[middle : middle + 2])
    if end > len(body):
        raise SessionError(MALFORMED_ATTRIBUTE_LIST, "an UPDATE's fields run past its end")
    return body[2:middle], body[middle + 2 : end], body[end:]


def _next_hop_fits(family: Family, size: int) -> bool:
    if family.safi in families.FLOWS:
        return True
    if family.safi in families.NEXT_HOP_HAS_RD:  # ExaBGP writes 40: one RD, and two addresses
        return size in (24, 40, 48) or (size == 12 and family.afi != families.IPV6)
    if family.afi == families.IPV6 and family.safi <= families.LABELLED:
        return size in (16, 32)
    return size in (4, 16, 32)


class UpdateReader:
    """Reads the UPDATEs of one direction of one session."""

    def __init__(
        self, known: Container[Family], add_path: Container[Family], strict: bool = True
    ) -> None:
        """Unless `strict`, an UPDATE need only be delimited."""
        self._codecs = {
            family.pack(): (family, codec, family in add_path)
            for family, codec in CODECS.items()
            if family in known
        }
        self._strict = strict

    def read(self, body: bytes) -> Update:
        withdrawn, attributes, nlri = split_update(body)
        update = Update()
        multiprotocol = self._take_multiprotocol(update, attributes)
        try:
            if withdrawn:
                self._add(update, update.withdrawn, b"\0\1\1", None, withdrawn)
            if nlri:
                self._add(update, update.announced, b"\0\1\1", None, nlri)
        except Undelimited:
            raise SessionError(INVALID_NETWORK_FIELD, "an UPDATE has a bad IPv4 prefix") from None
        for code, value in multiprotocol.items():
            try:
                self._add_multiprotocol(update, code, value)
            except Undelimited:
                reason = "an UPDATE has multiprotocol routes that cannot be told apart"
                raise SessionError(OPTIONAL_ATTRIBUTE_ERROR, reason) from None
        if not update.announced:
            if update.fault and not update.foreign:  # RFC 7606 section 5.2: routes may be hidden
                raise SessionError(MALFORMED_ATTRIBUTE_LIST, update.fault)
            if len(body) == 4:
                update.end_of_rib = IPV4_UNICAST
            elif len(unreach := multiprotocol.get(MP_UNREACH, b"")) == 3 and len(body) <= 11:
                update.end_of_rib = Family(int.from_bytes(unreach[:2]), unreach[2])
        return update

    @staticmethod
    def _take_multiprotocol(update: Update, data: bytes) -> dict[int, bytes]:
        found: dict[int, bytes] = {}
        start, size = 0, len(data)
        while start + 3 <= size:
            flags, code = data[start], data[start + 1]
            if flags & EXTENDED_LENGTH:
                value, end = start + 4, start + 4 + int.from_bytes(data[start + 2 : start + 4])
            else:
                value, end = start + 3, start + 3 + data[start + 2]
            if not MP_REACH <= code <= MP_UNREACH:
                start = end
                continue
            if code in found or end > size:
                reason = "a multiprotocol attribute is repeated or cut short"
                raise SessionError(MALFORMED_ATTRIBUTE_LIST, reason)
            if flags & OPTIONAL_TRANSITIVE != OPTIONAL and code == MP_REACH:
                update.fault = "MP_REACH_NLRI has bad flags"
            found[code] = data[value:end]
            data = data[:start] + data[end:]
            size = len(data)
        if start != size:
            update.fault = "an attribute runs past the end of the attributes"
        update.attributes = data
        return found

    def _add_multiprotocol(self, update: Update, code: int, value: bytes) -> None:
        if len(value) < (3 if code == MP_UNREACH else 5):
            raise Undelimited
        if code == MP_UNREACH:
            self._add(update, update.withdrawn, value[:3], None, value[3:])
            return
        nlri = 5 + value[3]
        if nlri > len(value):
            raise Undelimited
        self._add(update, update.announced, value[:3], value[4 : nlri - 1], value[nlri:])

    def _add(
        self, update: Update, into: list[Routes], packed: bytes, next_hop: bytes | None, data: bytes
    ) -> None:
        if packed not in self._codecs:
            update.foreign = Family(int.from_bytes(packed[:2]), packed[2])
            return
        family, codec, add_path = self._codecs[packed]
        if next_hop is not None and self._strict and not _next_hop_fits(family, len(next_hop)):
            raise Undelimited  # RFC 7606 section 7.11
        try:
            runs = codec.split(data, add_path, into is update.announced)
        except Malformed as error:
            runs = codec.split(data, add_path, False)
            if self._strict:
                update.fault = str(error)
        for run in runs:
            into.append(Routes(family, next_hop, *run))
