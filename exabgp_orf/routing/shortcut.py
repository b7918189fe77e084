"""A short cut into the tables for what full ones are made of: prefixes with usual attributes."""

from collections.abc import Iterator, Mapping

from ..wire import usual
from ..wire.family import IPV4, IPV4_UNICAST, IPV6, IPV6_UNICAST, Family
from ..wire.nlri import PREFIXES
from ..wire.open import Terms
from .path import Source, read_usual_attributes
from .table import Table


class Shortcut:
    def __init__(self, source: Source, terms: Terms, tables: Mapping[Family, Table]) -> None:
        self._source = source
        self._terms = terms
        self._ipv4, self._ipv6 = (
            tables.get(family) if terms.four_octet_as and family not in terms.add_path_in else None
            for family in (IPV4_UNICAST, IPV6_UNICAST)
        )

    def read(self, bodies: list[bytes]) -> Iterator[bytes]:
        """Store the UPDATEs that it can, and yield each of the others in its turn."""
        source, ipv4, split = self._source, self._ipv4, PREFIXES[IPV4].split_tidy
        interned, terms = source.interned, self._terms
        for body in bodies:
            end = 4 + int.from_bytes(body[:4])  # beyond the message if anything is withdrawn
            if end == len(body):
                if self._read_ipv6(body[4:]):
                    continue
            elif end > len(body):
                if ipv4 and (keys := split(usual.only_withdrawn(body))):
                    ipv4.put(source, b"", (), keys)
                    continue
            elif ipv4 and (keys := split(body, end)):
                data = body[4:end]
                entry = interned.get(data)
                if not entry and (new := read_usual_attributes(source, terms, data, data, None)):
                    entry = interned[data] = ((new, b"", b""),)
                if entry:
                    ipv4.put(source, b"", entry, keys)
                    continue
            yield body

    def _read_ipv6(self, attributes: bytes) -> bool:
        if not (self._ipv6 and (found := usual.find_ipv6_routes(attributes))):
            return False
        at, data, next_hop, nlri = found
        source, key, keys = self._source, (data, next_hop), PREFIXES[IPV6].split_tidy(nlri)
        entry = source.interned.get(key)
        if not entry and (new := read_usual_attributes(source, self._terms, key, data, next_hop)):
            entry = ((new, b"", b""),)
        if not (keys and entry):
            return False
        # Anywhere but first, last or in order, what was found could be inside another attribute.
        cut, clusters = entry[0][0].cut, entry[0][0].clusters
        if cut and clusters:
            cut += 3 + len(clusters)
        elif cut and source.external:
            cut -= len(usual.ADDED_AT_BORDER)
        if at not in (0, len(data), cut):
            return False
        source.interned[key] = entry
        self._ipv6.put(source, b"", entry, keys)
        return True
