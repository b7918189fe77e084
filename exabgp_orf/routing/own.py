"""ExaBGP's own UPDATEs for one neighbor, on their way into that neighbor's tables."""

from collections.abc import Mapping

from ..wire.attributes import MP_UNREACH, split_attributes, value_of
from ..wire.family import VPN, Family
from ..wire.open import Terms
from ..wire.update import Update, UpdateReader, split_update
from .inbound import intern, store
from .path import Source
from .table import Table


class OwnRoutes:
    def __init__(self, source: Source, terms: Terms, tables: Mapping[Family, Table]) -> None:
        self._source = source
        self._terms = terms
        self._tables = tables
        self._vpn_tables = {one.pack(): tables[one] for one in tables if one.safi == VPN}
        self._reader = UpdateReader(tables, terms.add_path_out, strict=False)

    def read(self, body: bytes) -> Update:
        """Store an UPDATE's routes. Raises SessionError if they cannot be told apart."""
        if self._vpn_tables and self._withdrew_without_label(body):
            return Update()
        update = self._reader.read(body)
        for family, _, path_id, _, keys in update.withdrawn:
            self._tables[family].put(self._source, path_id, (), keys)
        for routes in update.announced:
            entry = intern(self._source, self._terms, update.attributes, routes.next_hop)
            store(self._tables[routes.family], entry, routes)
        return update

    def _withdrew_without_label(self, body: bytes) -> bool:
        """Where `withdraw route` gives an RD but no label, ExaBGP writes just the route's key."""
        unreach = value_of(split_attributes(split_update(body)[1]), MP_UNREACH)
        table = self._vpn_tables.get(unreach[:3])
        if table is None:
            return False
        key_at = 7 if table.family in self._terms.add_path_out else 3
        if unreach[key_at:] not in table.routes:
            return False
        table.put(self._source, unreach[3:key_at], (), [unreach[key_at:]])
        return True

    def publish(self) -> None:
        for table in self._tables.values():
            table.publish()
