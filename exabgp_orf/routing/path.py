"""What a table holds: paths, the attribute sets that they share, and their sources."""

from collections import defaultdict
from ipaddress import ip_address
from typing import NamedTuple

from ..wire import as4, usual
from ..wire import attributes as attr
from ..wire.family import Family
from ..wire.message import Malformed
from ..wire.open import Terms
from .intake import Imported, Intake

NO_EXPORT, NO_ADVERTISE, NO_EXPORT_SUBCONFED = (b"\xff\xff\xff%c" % n for n in (1, 2, 3))

# How far the well-known communities of RFC 1997 let a route travel.
ANYWHERE, WITHIN_AS, NOWHERE = 0, 1, 2


class Source:
    """Where paths come from: one session, or ExaBGP itself speaking to one neighbor."""

    def __init__(self, address: str, identifier: bytes, *, external: bool, own: bool) -> None:
        self.address = address
        self.order = ip_address(address).packed if address else b""
        self.identifier = identifier
        self.external = external
        self.own = own
        self.interned: dict[AttributesKey, Entry] = {}
        self.intakes: dict[int, Intake] = {}  # by generation of the configuration
        self.paths: defaultdict[Family, int] = defaultdict(int)
        self.contested: defaultdict[Family, int] = defaultdict(int)  # paths that have a rival


NOBODY = Source("", b"", external=False, own=False)
"""Stands for any neighbor that is neither a route's source nor its target."""

AttributesKey = bytes | tuple[bytes, bytes]  # as received, with any multiprotocol next hop


class Attributes:
    """One distinct set of attributes from one source. It lives as long as routes use it."""

    __slots__ = (
        "_imported",
        "clusters",
        "communities",
        "cut",
        "data",
        "key",
        "looped",
        "next_hop",
        "rank",
        "scope",
        "source",
        "uses",
    )

    def __init__(
        self, source: Source, key: AttributesKey, data: bytes, next_hop: bytes | None
    ) -> None:
        self.source = source
        self.key = key
        self.data = data  # fit to pass on, with four-octet AS numbers
        self.next_hop = next_hop  # None: the NEXT_HOP attribute
        self.communities = b""  # the extended ones
        self.clusters = b""
        self.looped = False
        self.scope = ANYWHERE
        self.cut = 0  # where CLUSTER_LIST is, or goes, in attributes of the usual shape
        self.uses = 0
        self.rank: Rank | None = None
        self._imported: Imported | None = None

    def imported(self, generation: int) -> Imported | None:
        """None if that generation of the configuration never knew the source."""
        intake = self.source.intakes.get(generation)
        imported = self._imported
        if imported is None or imported[0] is not intake:
            if intake is None:
                return None
            imported = self._imported = intake.admit(self.communities, self.clusters, self.looped)
        return imported


class Rank(NamedTuple):
    """What best-path selection needs, worked out when a path first has a rival."""

    local_pref: int
    as_path_length: int
    origin: int
    neighbor_as: int
    med: int
    originator: bytes


Path = tuple[Attributes, bytes, bytes]
"""With its path identifier, and its detail (see wire.nlri). A named tuple would be much slower."""

Entry = tuple[Path, ...]
"""A route's paths. Routes with the same paths share one tuple."""


def is_own(path: Path) -> bool:
    return path[0].source.own


def _scope(communities: bytes) -> int:
    present = attr.chunks(communities, 4)
    if NO_ADVERTISE in present:
        return NOWHERE
    return WITHIN_AS if NO_EXPORT in present or NO_EXPORT_SUBCONFED in present else ANYWHERE


def read_usual_attributes(
    source: Source, terms: Terms, key: AttributesKey, data: bytes, next_hop: bytes | None
) -> Attributes | None:
    """Only on a session with four-octet AS numbers. None for any other shape."""
    if source.external:
        data = usual.from_another_as(data, terms.ours.asn)
    found = (usual.WITH_NEXT_HOP if next_hop is None else usual.WITHOUT_NEXT_HOP).fullmatch(data)
    if found is None:
        return None
    attributes = Attributes(source, key, data, next_hop)
    attributes.cut = cut = found.start(usual.CUT)
    if (at := found.start(usual.SCOPED_COMMUNITIES)) > 0:
        attributes.scope = _scope(data[at + 1 : cut])
    if cut == len(data):
        return attributes
    if (at := found.start(usual.CLUSTERS)) > 0:
        if source.external:  # they are to be dropped
            return None
        attributes.cut = at - 2
        attributes.clusters = data[at + 1 : at + 1 + data[at]]
        attributes.looped = data[cut + 3 : at - 2] == terms.ours.identifier
    if (at := found.start(usual.EXTENDED)) > 0:
        attributes.communities = data[at + 1 : at + 1 + data[at]]
    return attributes


def read_attributes(
    source: Source, terms: Terms, key: AttributesKey, data: bytes, next_hop: bytes | None
) -> Attributes:
    """Check a neighbor's attributes. Raises Malformed."""
    found = terms.four_octet_as and read_usual_attributes(source, terms, key, data, next_hop)
    return found or read_any_attributes(source, terms, key, data, next_hop)


def read_any_attributes(
    source: Source, terms: Terms, key: AttributesKey, data: bytes, next_hop: bytes | None
) -> Attributes:
    fields = attr.check_attributes(data, external=terms.external, with_next_hop=next_hop is None)
    as_path = as4.widen(fields, 4 if terms.four_octet_as else 2)
    if any(0 in asns for _, asns in as_path):
        raise Malformed("AS_PATH has AS 0")  # RFC 7607
    if terms.external and as_path != as4.without_confederations(as_path):
        raise Malformed("AS_PATH has a confederation segment")  # RFC 5065 section 5
    fields.setdefault(attr.LOCAL_PREF, (attr.WELL_KNOWN, usual.DEFAULT_LOCAL_PREF))
    checked = attr.join_attributes(fields)
    attributes = Attributes(source, key, data if checked == data else checked, next_hop)
    attributes.communities = attr.value_of(fields, attr.EXTENDED_COMMUNITIES)
    attributes.clusters = attr.value_of(fields, attr.CLUSTER_LIST)
    attributes.scope = _scope(attr.value_of(fields, attr.COMMUNITIES))
    if terms.external:
        attributes.looped = any(terms.ours.asn in asns for _, asns in as_path)
    else:
        attributes.looped = attr.value_of(fields, attr.ORIGINATOR_ID) == terms.ours.identifier
    return attributes


def own_attributes(
    source: Source, key: AttributesKey, data: bytes, next_hop: bytes | None
) -> Attributes:
    """ExaBGP's attributes are the operator's business: they are neither checked nor converted."""
    attributes = Attributes(source, key, data, next_hop)
    communities = attr.value_of(attr.split_attributes(data), attr.EXTENDED_COMMUNITIES)
    attributes.communities = communities
    return attributes
