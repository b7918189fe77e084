"""A neighbor's UPDATEs on their way into the tables."""

import struct
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import compress
from operator import not_

from ..orf.sending import PrefixList
from ..wire.communities import is_for
from ..wire.encode import rewrite
from ..wire.family import Family
from ..wire.message import TOO_MANY_ROUTES, UPDATE, Malformed, SessionError, frame
from ..wire.open import Terms
from ..wire.update import Routes, UpdateReader
from .path import AttributesKey, Entry, Source, own_attributes, read_attributes
from .shortcut import Shortcut
from .table import Table

Dropped = Callable[[Family, str, int, str], None]  # family, kind, routes, and why in words
Keep = Callable[[bytes, bytes], bool]  # of a path identifier and a key


def intern(source: Source, terms: Terms, data: bytes, next_hop: bytes | None) -> Entry:
    """The entry for a plain route with these attributes. Raises Malformed."""
    key: AttributesKey = data if next_hop is None else (data, next_hop)
    entry = source.interned.get(key)
    if entry is None:
        if source.own:
            attributes = own_attributes(source, key, data, next_hop)
        else:
            attributes = read_attributes(source, terms, key, data, next_hop)
        entry = ((attributes, b"", b""),)
    return entry


def store(table: Table, plain: Entry, routes: Routes) -> None:
    _, _, path_id, detail, keys = routes
    attributes = plain[0][0]
    entry = ((attributes, path_id, detail),) if path_id or detail else plain
    table.has_twins |= entry is not plain
    table.put(attributes.source, path_id, entry, keys)
    if attributes.uses:
        attributes.source.interned[attributes.key] = plain


def purge(table: Table, source: Source, keep: Keep | None = None) -> Iterator[list[Routes]]:
    """Withdraw a source's routes, a slice at a time, and say which."""
    for found in table.paths_from(source):
        gone = []
        for (_, path_id, detail), keys in found:
            if keep:
                keys = [key for key in keys if not keep(path_id, key)]
            if keys:
                table.put(source, path_id, (), keys)
            gone.append(Routes(table.family, None, path_id, detail, keys))
        table.publish()
        yield gone


class Refreshed(set[bytes]):
    """The path identifier and key of each route that has come since a BoRR."""

    ended = False


class Inbound:
    def __init__(
        self, source: Source, terms: Terms, tables: Mapping[Family, Table], dropped: Dropped
    ) -> None:
        self.lists: dict[Family, PrefixList] = {}
        self.max_routes = 0
        self.denied: set[Family] = set()  # where a list has kept routes out
        self.inherited = False  # ExaBGP took this session's routes before we did
        self.local_generation: int | None = None  # set: deliver only what targets this node
        self.refreshed: dict[Family, Refreshed] = {}
        self._source = source
        self._terms = terms
        self._tables = tables
        self._dropped = dropped
        self._reader = UpdateReader(tables, terms.add_path_in)
        self._shortcut = Shortcut(source, terms, tables)

    def read(self, bodies: list[bytes], deliver: bool) -> bytes:
        """Take UPDATEs. If `deliver`, return the messages that ExaBGP is to see in their place."""
        rest: Iterable[bytes] = bodies
        if not (deliver or self.lists or self.refreshed or self._may_exceed_limit(bodies)):
            rest = self._shortcut.read(bodies)
        return b"".join([self.read_one(body, deliver) for body in rest])

    def _may_exceed_limit(self, bodies: list[bytes]) -> bool:
        """A route takes an octet at least."""
        return 0 < self.max_routes < sum(self._source.paths.values()) + sum(map(len, bodies))

    def read_one(self, body: bytes, deliver: bool) -> bytes:
        update = self._reader.read(body)
        withdrawn, announced, intact = update.withdrawn, update.announced, True
        entries = []
        try:
            if update.fault:
                raise Malformed(update.fault)
            for routes in announced:
                entries.append(intern(self._source, self._terms, update.attributes, routes[1]))
        except Malformed as error:  # RFC 7606: treat-as-withdraw
            for routes in announced:
                self._dropped(routes.family, "malformed", len(routes.keys), str(error))
            withdrawn, announced, intact = withdrawn + announced, [], False
        if update.foreign:
            self._dropped(update.foreign, "family", 1, "the family was not negotiated")
            intact = False

        for family, _, path_id, _, keys in withdrawn:
            self._tables[family].put(self._source, path_id, (), keys)
        taken = []
        for routes, entry in zip(announced, entries, strict=False):
            if routes.family in self.lists and (denied := self._apply_list(routes)):
                intact = False
                if self.inherited:
                    withdrawn.append(routes._replace(keys=denied))
            if self.max_routes:
                self._check_limit(routes)
            if routes.family in self.refreshed:
                self.refreshed[routes.family].update([routes.path_id + key for key in routes.keys])
            if deliver and self._for_this_node(entry):
                taken.append(routes._replace(keys=routes.keys.copy()))
            elif deliver:
                withdrawn.append(routes._replace(keys=routes.keys.copy()))
                intact = False
            if routes.keys:
                store(self._tables[routes.family], entry, routes)

        if not deliver:
            return b""
        if intact:
            return frame(UPDATE, body)
        return rewrite(withdrawn, taken, update.attributes, self._terms.max_size)

    def _for_this_node(self, entry: Entry) -> bool:
        if self.local_generation is None:
            return True
        imported = entry[0][0].imported(self.local_generation)
        return not imported or is_for(self._terms.ours.identifier, imported.targets)

    def _apply_list(self, routes: Routes) -> list[bytes]:
        """Take out, and return, the routes that the list we send as an ORF denies."""
        permits, keys = self.lists[routes.family].matcher.permits, routes.keys
        verdicts = list(map(permits, keys))
        denied = list(compress(keys, map(not_, verdicts)))
        if denied:
            keys[:] = compress(keys, verdicts)
            self.denied.add(routes.family)
            self._dropped(routes.family, "prefix-list", len(denied), "")
        return denied

    def _check_limit(self, routes: Routes) -> None:
        room = self.max_routes - sum(self._source.paths.values())
        if len(routes.keys) <= room:
            return
        new = sum(
            len(keys)
            for entry, keys in self._tables[routes.family].group(list(set(routes.keys)))
            if not any(a.source is self._source and id_ == routes.path_id for a, id_, _ in entry)
        )
        if new > max(room, 0):
            reason = f"it sent more than {self.max_routes} routes; raise max-routes"
            limit = routes.family.pack() + struct.pack("!L", self.max_routes)  # RFC 4486
            raise SessionError(TOO_MANY_ROUTES, reason, limit)
