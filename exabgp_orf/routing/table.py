"""One family's routes: a dictionary from each route's key to its paths."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple
from weakref import WeakValueDictionary

from ..orf.prefix_type import FAMILIES
from ..wire.family import Family
from .audience import Audience
from .batch import Batch
from .changes import Change
from .grouping import group_into
from .index import PrefixIndex
from .path import Attributes, Entry, Path, Source

SLICE = 8192  # routes that one step of a long job looks at
_ROUTES_PER_UNUSED = 16  # for each attribute set that may wait to be freed


def _take_out(entry: Entry, source: Source, path_id: bytes) -> tuple[Entry, Entry]:
    """The source's path with that identifier, if there is one, and the other paths."""
    for at, path in enumerate(entry):
        if path[0].source is source and path[1] == path_id:
            return (path,), entry[:at] + entry[at + 1 :]
    return (), entry


def _rewrite(routes: dict[bytes, Entry], keys: list[bytes], old: Entry, new: Entry) -> list[bytes]:
    """Give routes the new entry until one does not have the old. Returns that one and the rest.

    In a large table a route's first lookup misses every cache, so one pass checks and writes.
    """
    unseen, expected = iter(keys), old or None
    if new:
        for key in unseen:
            if routes.get(key) is not expected:
                return [key, *unseen]
            routes[key] = new
    else:
        for key in unseen:
            if (found := routes.pop(key, None)) is not expected:
                if found:
                    routes[key] = found
                return [key, *unseen]
    return []


class Listener(NamedTuple):
    changed: Callable[[Batch], None]
    # Unless one says so, a batch leaves out changes to routes that only this source has.
    needs_all_from: Callable[[Source], bool] = lambda _: True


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
        self.audience = Audience(self.routes)
        self.listeners: list[Listener] = []
        self.version = 0
        self.has_twins = False  # entries that are equal, but not one object
        self._snapshots: WeakValueDictionary[int, Snapshot] = WeakValueDictionary()
        self._unused: list[Attributes] = []
        # What listeners have not seen: one source's changes, and the sources of all their paths.
        self._speaker: Source | None = None
        self._keeps_all = False
        self._changes: list[Change] = []
        self._sources: set[Source] = set()

    def put(self, source: Source, path_id: bytes, entry: Entry, keys: list[bytes]) -> None:
        """Replace one path of each route by the one in `entry`, or with `()` withdraw it.

        The routes of an UPDATE have most often shared an entry so far, so that is tried first.
        """
        if source is not self._speaker:
            self._begin(source)
        routes = self.routes
        old = routes.get(keys[0], ())
        if not old or (len(old) == 1 and old[0][0].source is source and old[0][1] == path_id):
            removed, new = old, entry
        else:
            removed, rivals = _take_out(old, source, path_id)
            new = rivals + entry
        if removed == entry:
            new = old
        if rest := _rewrite(routes, keys, old, new):
            keys = keys[: -len(rest)]
        if new is not old:
            self._note(old, new, removed, entry, keys)
        if rest:
            rest = list(dict.fromkeys(rest))
            for some in group_into(
                defaultdict(list), map(id, map(routes.get, rest)), rest
            ).values():
                self.put(source, path_id, entry, some)

    def _begin(self, source: Source) -> None:
        self.publish()
        while self.audience.tidy():
            pass
        self._speaker, self._sources = source, {source}
        self._keeps_all = any(one.needs_all_from(source) for one in self.listeners)

    def _note(
        self, old: Entry, new: Entry, removed: Entry, added: Entry, keys: list[bytes]
    ) -> None:
        """Keep the books, for routes that have gone from `old` to `new`."""
        count = len(keys)
        if added:
            attributes = added[0][0]
            attributes.uses += count
        if removed:
            attributes = removed[0][0]
            attributes.uses -= count
            if not attributes.uses:
                self._unused.append(attributes)
        if not (added and removed):
            attributes.source.paths[self.family] += count if added else -count
        if contested := len(old) > len(removed):
            self.has_twins = True
            self._count_contested(old, -count)
            self._count_contested(new, count)
        if id(old) in self.audience.filed:
            self.audience.follow(old, new, keys)
        if not old and self.index:
            self.index.fresh += keys
        if self._keeps_all or contested or not old:
            self._changes.append((old, new, keys))

    def _count_contested(self, entry: Entry, count: int) -> None:
        for attributes, _, _ in entry if len(entry) > 1 else ():
            attributes.source.contested[self.family] += count
            self._sources.add(attributes.source)

    def group(self, keys: list[bytes]) -> list[tuple[Entry, list[bytes]]]:
        """The routes, grouped by their paths. Where identity tells, no path has to be read."""
        routes, by_value = self.routes, self.has_twins
        groups: dict[int | Entry, tuple[Entry, list[bytes]]] = {}
        for key in keys:
            entry = routes.get(key, ())
            if (label := entry if by_value else id(entry)) in groups:
                groups[label][1].append(key)
            else:
                groups[label] = entry, [key]
        return list(groups.values())

    def as_new(self, keys: list[bytes]) -> list[Change]:
        """The routes, as changes for a neighbor that has none of them."""
        return [((), entry, some) for entry, some in self.group(keys)]

    def dump(self, keys: list[bytes]) -> Batch:
        changes = self.as_new(keys)
        sources = {attributes.source for _, entry, _ in changes for attributes, _, _ in entry}
        return Batch(changes, sources, self.family.afi, {})

    def publish(self) -> None:
        """Tell listeners what has changed. Until then, nothing may act on the routes."""
        if self._speaker is None:
            return
        batch = Batch(self._changes, self._sources, self.family.afi, self.audience.take_heard())
        self._speaker, self._changes = None, []
        self.version += 1
        for listener in self.listeners:
            listener.changed(batch)
        self._free(len(self._unused) - len(self.routes) // _ROUTES_PER_UNUSED)

    def _free(self, count: int) -> None:
        """It waits because, in a burst, new objects would fill the holes, which no cache holds."""
        for _ in range(count):
            attributes = self._unused.pop()
            interned = attributes.source.interned
            entry = interned.get(attributes.key)
            if entry and not entry[0][0].uses:
                del interned[attributes.key]

    def tidy(self) -> bool:
        """Do a bounded piece of what can wait for a quiet moment. False if there was none."""
        if self._unused:
            self._free(min(len(self._unused), SLICE))
            return True
        return self.audience.tidy() or bool(self.index and self.index.tidy())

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
