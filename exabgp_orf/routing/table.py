"""One family's routes: a dictionary from each route's key to its paths."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from weakref import WeakValueDictionary

from ..orf.prefix_type import FAMILIES
from ..wire.family import Family
from .batch import Batch, merge
from .difference import Change
from .grouping import group_into
from .index import PrefixIndex
from .path import Entry, Path, Source

SLICE = 8192  # routes that one step of a long job looks at


def _take_out(entry: Entry, source: Source, path_id: bytes) -> tuple[Entry, Entry]:
    """The source's path with that identifier, if there is one, and the other paths."""
    for at, (attributes, found_id, _) in enumerate(entry):
        if attributes.source is source and found_id == path_id:
            return (entry, ()) if len(entry) == 1 else ((entry[at],), entry[:at] + entry[at + 1 :])
    return (), entry


class Snapshot:
    """The routes at one moment. Neighbors that join together share it, and its encodings."""

    def __init__(self, keys: list[bytes]) -> None:
        self.keys = keys
        self.batches: dict[tuple[int, int], Batch] = {}  # by first position, and size


class Table:
    def __init__(self, family: Family) -> None:
        self.family = family
        self.routes: dict[bytes, Entry] = {}
        self.index = PrefixIndex(family.afi, self.routes) if family in FAMILIES else None
        self.listeners: list[Callable[[Batch], None]] = []
        self.version = 0
        self._snapshots: WeakValueDictionary[int, Snapshot] = WeakValueDictionary()
        # Changes that listeners have not seen, and the routes in the first `_noted` of them.
        self._changes: list[Change] = []
        self._touched: set[bytes] = set()
        self._noted = 0

    def announce(self, entry: Entry, keys: list[bytes]) -> None:
        """Give the routes the one path in `entry`. The table keeps `keys`."""
        routes = self.routes
        if self._touched or not routes.keys().isdisjoint(keys):
            self._replace(entry[0][0].source, entry[0][1], entry, keys)
            return
        # A table being loaded: every route is new, and C does all the work for each.
        size = len(routes)
        routes.update(dict.fromkeys(keys, entry))
        count = len(routes) - size
        if count != len(keys):
            keys = list(dict.fromkeys(keys))
        attributes = entry[0][0]
        attributes.uses += count
        attributes.source.paths[self.family] += count
        if self.index:
            self.index.fresh += keys
        self._changes.append(((), entry, keys))

    def withdraw(self, source: Source, path_id: bytes, keys: list[bytes]) -> None:
        self._replace(source, path_id, (), keys)

    def _replace(self, source: Source, path_id: bytes, entry: Entry, keys: list[bytes]) -> None:
        routes, touched = self.routes, self._touched
        for _, _, earlier in self._changes[self._noted :]:
            touched.update(earlier)
        size = len(touched)
        touched.update(keys)
        if len(touched) - size != len(keys):  # a route is in this batch twice
            self.publish()
            keys = list(dict.fromkeys(keys))
            touched.update(keys)
        for old, some in self.group(keys):
            replaced, others = _take_out(old, source, path_id)
            if replaced == entry:
                continue
            if new := others + entry:
                routes.update(dict.fromkeys(some, new))
            else:
                for key in some:
                    del routes[key]
            if self.index and not old:
                self.index.fresh += some
            self._count(replaced, entry, len(some))
            if others:
                self._count_contested(old, -len(some))
                self._count_contested(new, len(some))
            self._changes.append((old, new, some))
        self._noted = len(self._changes)

    def _count(self, removed: Entry, added: Entry, count: int) -> None:
        for attributes, _, _ in added:
            attributes.uses += count
        for attributes, _, _ in removed:
            attributes.uses -= count
            if not attributes.uses:
                attributes.source.interned.pop(attributes.key, None)
        if len(added) != len(removed):
            attributes.source.paths[self.family] += count if added else -count

    def _count_contested(self, entry: Entry, count: int) -> None:
        for attributes, _, _ in entry if len(entry) > 1 else ():
            attributes.source.contested[self.family] += count

    def group(self, keys: list[bytes]) -> list[tuple[Entry, list[bytes]]]:
        """The routes, grouped by their paths."""
        entries = list(map(self.routes.get, keys))
        if keys and entries[0] is entries[-1] and entries.count(entries[0]) == len(entries):
            return [(entries[0] or (), keys)]
        groups = group_into(defaultdict(list), entries, keys)
        return [(entry or (), some) for entry, some in groups.items()]

    def publish(self) -> None:
        """Tell listeners what has changed. Until then, nothing may act on the routes."""
        changes, self._changes = self._changes, []
        self._touched.clear()
        self._noted = 0
        if changes:
            self.version += 1
            batch = Batch(merge(changes) if len(changes) > 1 else changes, self.family.afi)
            for listener in self.listeners:
                listener(batch)

    def snapshot(self) -> Snapshot:
        snapshot = self._snapshots.get(self.version)
        if snapshot is None:
            snapshot = self._snapshots[self.version] = Snapshot(list(self.routes))
        return snapshot

    def paths_from(self, source: Source) -> Iterator[list[tuple[Path, list[bytes]]]]:
        """A source's paths with their routes, a slice at a time. The table may change between."""
        keys = list(self.routes) if source.paths[self.family] else []
        for end in range(len(keys), 0, -SLICE):  # newest first: a flapping source is found soon
            if not source.paths[self.family]:
                return
            groups = self.group(keys[max(end - SLICE, 0) : end])
            yield [
                (path, some) for entry, some in groups for path in entry if path[0].source is source
            ]
