"""The attributes with which a route leaves for one kind of neighbor."""

from dataclasses import dataclass

from ..wire import as4, usual
from ..wire import attributes as attr
from ..wire import family as families
from ..wire.encode import Unsendable
from ..wire.family import IPV4, IPV4_UNICAST, IPV6, Family
from .path import Attributes

_MAPPED = bytes(10) + b"\xff\xff"  # RFC 4798 section 2
_INTERNAL_ONLY = (attr.LOCAL_PREF, attr.ORIGINATOR_ID, attr.CLUSTER_LIST, attr.AIGP)
# RFC 8950: these can have an IPv6 next hop only where both sides said so.
_NEEDS_IPV4_NEXT_HOP = (families.UNICAST, families.MULTICAST, families.LABELLED, families.VPN)

Outgoing = tuple[bytes, bytes | None]  # attributes, and the next hop unless it is among them


def next_hop_field(family: Family, address: bytes, *, is_self: bool, ipv6_allowed: bool) -> bytes:
    """What `next-hop` comes to in one family. Empty where the next hop stays as it is."""
    if family.safi in families.FLOWS:  # there it is an action
        return b""
    if family.afi == IPV6 and len(address) == 4 and family.safi in _NEEDS_IPV4_NEXT_HOP:
        if family.safi <= families.MULTICAST and not is_self:
            return b""
        address = _MAPPED + address
    elif family.afi == IPV4 and len(address) == 16 and not (is_self or ipv6_allowed):
        return b""
    return bytes(8) + address if family.safi in families.NEXT_HOP_HAS_RD else address


def _set_communities(fields: attr.Fields, communities: bytes, local_pref: int | None) -> None:
    if communities != attr.value_of(fields, attr.EXTENDED_COMMUNITIES):
        flags, _ = fields.pop(attr.EXTENDED_COMMUNITIES, (attr.OPTIONAL_TRANSITIVE, b""))
        if communities:
            fields[attr.EXTENDED_COMMUNITIES] = flags & ~attr.EXTENDED_LENGTH, communities
    if local_pref is not None:
        attr.set_attribute(fields, attr.LOCAL_PREF, local_pref.to_bytes(4))


@dataclass(slots=True)
class Splice:
    """An edit that fits all usual attributes that agree in source, clusters and communities."""

    inserted: bytes  # any new ORIGINATOR_ID, CLUSTER_LIST, and changed extended communities
    dropped: int  # the size of the CLUSTER_LIST that came
    replaces_communities: bool
    local_pref: bytes  # empty: as it is

    def apply(self, attributes: Attributes) -> bytes:
        data = attributes.data
        cut = attributes.cut
        resume = cut + self.dropped
        if self.replaces_communities:
            resume += 3 + bool(data[resume] & attr.EXTENDED_LENGTH) + len(attributes.communities)
        if self.local_pref:
            at = usual.local_pref_at(data)
            data = data[:at] + self.local_pref + data[at + 4 :]
        if cut == len(data):
            return data + self.inserted
        return data[:cut] + self.inserted + data[resume:]


@dataclass(frozen=True)
class Rewriter:
    family: Family
    local_as: int
    external: bool
    four_octet_as: bool
    ipv6_next_hop: bool
    next_hop: bytes = b""

    def own(self, attributes: Attributes, communities: bytes, local_pref: int | None) -> Outgoing:
        if communities == attributes.communities and local_pref is None:
            return attributes.data, attributes.next_hop
        fields = attr.split_attributes(attributes.data)
        _set_communities(fields, communities, None if self.external else local_pref)
        return attr.join_attributes(fields), attributes.next_hop

    def splice(
        self, attributes: Attributes, cluster_id: bytes, communities: bytes, local_pref: int | None
    ) -> Splice | None:
        """A quick way to what `rebuilt` gives, where a route simply goes to our own AS."""
        if not attributes.cut or self.external or self.next_hop or not self.four_octet_as:
            return None
        next_hop, family = attributes.next_hop, self.family
        if next_hop and family.afi == IPV4 and (family == IPV4_UNICAST or len(next_hop) > 12):
            return None
        source, clusters, inserted = attributes.source, attributes.clusters, b""
        if not source.external:  # RFC 4456 section 8
            originator = b"" if clusters else b"\x80\x09\x04" + source.identifier
            inserted = b"%b\x80\x0a%c%b%b" % (originator, 4 + len(clusters), cluster_id, clusters)
        changed = communities != attributes.communities
        if changed and communities:
            inserted += attr.pack_attribute(
                attr.EXTENDED_COMMUNITIES, attr.OPTIONAL_TRANSITIVE, communities
            )
        preference = b"" if local_pref is None else local_pref.to_bytes(4)
        dropped = 3 + len(clusters) if clusters else 0
        return Splice(inserted, dropped, changed and bool(attributes.communities), preference)

    def rebuilt(
        self, attributes: Attributes, cluster_id: bytes, communities: bytes, local_pref: int | None
    ) -> Outgoing:
        fields = attr.split_attributes(attributes.data)
        _set_communities(fields, communities, local_pref)
        if self.external:
            self._leave_as(fields, attributes.source.external)
        elif not attributes.source.external:  # RFC 4456 section 8
            fields.setdefault(attr.ORIGINATOR_ID, (attr.OPTIONAL, attributes.source.identifier))
            attr.set_attribute(fields, attr.CLUSTER_LIST, cluster_id + attributes.clusters)
        if not self.four_octet_as:
            as4.narrow(fields)
        next_hop = self._place_next_hop(fields, self.next_hop or attributes.next_hop)
        return attr.join_attributes(fields), next_hop

    def _leave_as(self, fields: attr.Fields, from_external: bool) -> None:
        """RFC 4271 sections 5.1.2, 5.1.4 and 5.1.5."""
        path = as4.without_confederations(attr.as_path_segments(fields[attr.AS_PATH][1]))
        if path or from_external:  # a MED from one neighboring AS never reaches another
            fields.pop(attr.MED, None)
        for code in _INTERNAL_ONLY:
            fields.pop(code, None)
        joins = path and path[0][0] == attr.AS_SEQUENCE and len(path[0][1]) < 255
        first = (attr.AS_SEQUENCE, (self.local_as, *(path.pop(0)[1] if joins else ())))
        attr.set_attribute(fields, attr.AS_PATH, attr.pack_as_path([first, *path]))

    def _place_next_hop(self, fields: attr.Fields, next_hop: bytes | None) -> bytes | None:
        if next_hop is None:
            return None
        if self.family == IPV4_UNICAST and len(next_hop) == 4:
            attr.set_attribute(fields, attr.NEXT_HOP, next_hop)
            return None
        ipv4_only = self.family.afi == IPV4 and self.family.safi in _NEEDS_IPV4_NEXT_HOP
        if ipv4_only and len(next_hop) > 12 and not self.ipv6_next_hop:
            raise Unsendable("ipv6-next-hop", "the session cannot carry its IPv6 next hop")
        fields.pop(attr.NEXT_HOP, None)
        return next_hop
