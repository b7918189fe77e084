"""First-match over a prefix list, at a cost that does not grow with the list."""

from collections.abc import Iterable
from functools import cached_property
from typing import Self

from ..wire.family import IPV4
from .entry import PrefixEntry


def _node(prefix: bytes) -> int:
    """A prefix's bits after a leading one, so that a right shift gives a covering prefix."""
    length = prefix[0]
    return (int.from_bytes(prefix[1:]) >> (-length & 7)) | 1 << length


def _unshadowed(entries: tuple[PrefixEntry, ...]) -> tuple[PrefixEntry, ...]:
    """Of one prefix's entries, those that come first for some longer route: at most 128."""
    kept, covered = [], (2 << entries[0].prefix[0]) - 1
    for entry in entries:
        lengths = (2 << entry.longest) - (1 << entry.shortest)
        if lengths & ~covered:
            kept.append(entry)
            covered |= lengths
    return tuple(kept)


def cell_size(afi: int) -> int:
    """The address octets that name a cell, the coarse unit by which filters skip routes."""
    return 2 if afi == IPV4 else 4


class PrefixMatcher:
    """Immutable, so that a filter can be compared with the one that it replaces."""

    def __init__(self, afi: int) -> None:
        self.afi = afi
        self.listed: dict[bytes, tuple[PrefixEntry, ...]] = {}  # all entries, by prefix
        self._ranges: dict[int, tuple[PrefixEntry, ...]] = {}  # those for longer routes, by node
        self._lengths: list[int] = []  # holds every length in _ranges

    def edited(self, added: Iterable[PrefixEntry], removed: Iterable[PrefixEntry] = ()) -> Self:
        new = type(self)(self.afi)
        listed = new.listed = self.listed.copy()
        ranges = new._ranges = self._ranges.copy()
        lengths = set(self._lengths)
        shared: dict[bytes, set[PrefixEntry]] = {}  # prefixes that have, or had, other entries
        for entry in removed:
            if entry.prefix not in shared:
                shared[entry.prefix] = set(listed[entry.prefix])
            shared[entry.prefix].remove(entry)
        for entry in added:
            prefix = entry.prefix
            if prefix not in listed:
                listed[prefix] = alone = (entry,)
                if entry.longest > prefix[0]:
                    ranges[_node(prefix)] = alone
                    lengths.add(prefix[0])
            elif prefix in shared:
                shared[prefix].add(entry)
            else:
                shared[prefix] = {entry, *listed[prefix]}
        for prefix, entries in shared.items():
            ranges.pop(_node(prefix), None)
            if not entries:
                del listed[prefix]
                continue
            listed[prefix] = tuple(sorted(entries))
            if unshadowed := _unshadowed(listed[prefix]):
                ranges[_node(prefix)] = unshadowed
                lengths.add(prefix[0])
        new._lengths = sorted(lengths)
        return new

    def first_match(self, prefix: bytes) -> PrefixEntry | None:
        length = prefix[0]
        best = None
        for entry in self.listed.get(prefix, ()):
            if entry[3] == length:
                best = entry
                break
        node = (int.from_bytes(prefix[1:]) >> (-length & 7)) | 1 << length  # _node, inlined
        ranges = self._ranges
        for outer in self._lengths:
            if outer >= length:
                break
            if (parent := node >> length - outer) in ranges:
                for entry in ranges[parent]:
                    if entry[3] <= length <= entry[4]:
                        if best is None or entry[0] < best[0]:
                            best = entry
                        break
        return best

    def permits(self, prefix: bytes) -> bool:
        entry = self.first_match(prefix)
        return entry is not None and entry[1]

    @cached_property
    def cells(self) -> frozenset[bytes] | None:
        """The cells in which a range permits anything, or None if that is too many to list."""
        size = cell_size(self.afi)
        cells = set()
        for entries in self._ranges.values():
            if any(entry.permit for entry in entries):
                prefix = entries[0].prefix
                spare = 8 * size - prefix[0]
                if spare > 8:
                    return None
                first = int.from_bytes(prefix[1 : 1 + size].ljust(size, b"\0"))
                cells.update([(first + n).to_bytes(size) for n in range(1 << max(spare, 0))])
        return frozenset(cells)
