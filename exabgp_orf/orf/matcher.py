"""First-match over a prefix list, at a cost that does not grow with the list."""

from collections.abc import Callable, Iterable
from operator import itemgetter
from typing import Self

from ..wire.family import IPV4, IPV6
from .entry import PrefixEntry

# A cell is a /16 of IPv4 or a /32 of IPv6: the coarse unit by which lists and routes find
# each other. An entry that is a few bits wider than a cell is noted in each cell that it covers.
CELL_OCTETS = {IPV4: 2, IPV6: 4}
_WIDER_THAN_A_CELL = {IPV4: 8, IPV6: 3}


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


def cell_of(afi: int) -> Callable[[bytes], bytes]:
    return itemgetter(slice(1, 1 + CELL_OCTETS[afi]))


class PrefixMatcher:
    """Immutable, so that a filter can be compared with the one that it replaces."""

    def __init__(self, afi: int) -> None:
        self.afi = afi
        self.listed: dict[bytes, tuple[PrefixEntry, ...]] = {}  # all entries, by prefix
        self._ranges: dict[int, tuple[PrefixEntry, ...]] = {}  # those for longer routes, by node
        # The lengths at which _ranges is worth a look: in each cell, and everywhere.
        # Removing an entry leaves these as they are.
        self.cells: dict[bytes, tuple[int, ...]] = {}
        self.wide: tuple[int, ...] = ()
        self._cell_end = 1 + CELL_OCTETS[afi]
        self._removals = 0

    def edited(self, added: Iterable[PrefixEntry], removed: Iterable[PrefixEntry] = ()) -> Self:
        new = type(self)(self.afi)
        listed = new.listed = self.listed.copy()
        ranges = new._ranges = self._ranges.copy()
        new.cells, new.wide, new._removals = self.cells.copy(), self.wide, self._removals
        shared: dict[bytes, set[PrefixEntry]] = {}  # prefixes that have, or had, other entries
        for entry in removed:
            if entry.prefix not in shared:
                shared[entry.prefix] = set(listed[entry.prefix])
            shared[entry.prefix].remove(entry)
            new._removals += 1
        for entry in added:
            prefix = entry.prefix
            if prefix not in listed:
                listed[prefix] = alone = (entry,)
                if entry.longest > prefix[0]:
                    ranges[_node(prefix)] = alone
                    new._note(prefix)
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
                new._note(prefix)
        if new._removals > len(listed):
            new.cells, new.wide, new._removals = {}, (), 0
            for first, *_ in ranges.values():
                new._note(first.prefix)
        return new

    def _note(self, prefix: bytes) -> None:
        length, octets = prefix[0], self._cell_end - 1
        spare = 8 * octets - length
        if spare > _WIDER_THAN_A_CELL[self.afi]:
            self.wide = tuple({length, *self.wide})
            return
        covered = [prefix[1 : self._cell_end]]
        if spare > 0:
            first = int.from_bytes(covered[0].ljust(octets, b"\0"))
            covered = [(first + n).to_bytes(octets) for n in range(1 << spare)]
        for cell in covered:
            if length not in (lengths := self.cells.get(cell, ())):
                self.cells[cell] = (length, *lengths)

    def first_match(self, prefix: bytes) -> PrefixEntry | None:
        length = prefix[0]
        best = None
        for entry in self.listed.get(prefix, ()):
            if entry[3] == length:
                best = entry
                break
        for outer in self.cells.get(prefix[1 : self._cell_end], ()) + self.wide:
            if outer < length:
                node = (int.from_bytes(prefix[1:]) >> (-length & 7)) | 1 << length  # as in _node
                for entry in self._ranges.get(node >> length - outer, ()):
                    if entry[3] <= length <= entry[4]:
                        if best is None or entry[0] < best[0]:
                            best = entry
                        break
        return best

    def permits(self, prefix: bytes) -> bool:
        entry = self.first_match(prefix)
        return entry is not None and entry[1]
