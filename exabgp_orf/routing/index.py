"""Finds the routes under a prefix without looking at the rest of the table."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterable

from ..wire.family import IPV4

_SLICE = 16384


class PrefixIndex:
    """Sorted lists of prefixes, one for each length and leading address octets.

    A prefix starts with its length, so those of one length under an ORF entry are a slice of
    a list. Loading a table only notes new prefixes; they are filed when there is time to spare,
    or when a search needs them. Removed ones stay until they are many.
    """

    def __init__(self, afi: int, routes: Collection[bytes]) -> None:
        self._routes = routes
        self._width = 2 if afi == IPV4 else 3
        self.fresh: list[bytes] = []
        self._unsorted: defaultdict[bytes, list[bytes]] = defaultdict(list)
        self._buckets: dict[bytes, list[bytes]] = {}
        self._names: dict[int, list[bytes]] = {}  # of the buckets, sorted, by prefix length
        self._size = 0  # filed prefixes, removed ones included
        self._to_weed: list[bytes] = []

    @property
    def overgrown(self) -> bool:
        """Whether tidying can no longer wait for a quiet moment."""
        return self._size + len(self.fresh) > 2 * len(self._routes) + _SLICE

    def tidy(self) -> bool:
        """Do a bounded piece of filing. False if there was none to do."""
        if self.fresh:
            self._file(self.fresh[-_SLICE:])
            del self.fresh[-_SLICE:]
            return True
        if self.overgrown and not self._to_weed:
            self._to_weed = list(self._buckets)
        done = 0
        while done < _SLICE and (self._unsorted or self._to_weed):
            name = self._to_weed.pop() if self._to_weed else next(reversed(self._unsorted))
            done += 16 + self._sort(name, weed=self.overgrown)
        return done > 0

    def _file(self, prefixes: list[bytes]) -> None:
        unsorted, width = self._unsorted, self._width
        for prefix in prefixes:
            unsorted[prefix[:width]].append(prefix)
        self._size += len(prefixes)
        for name in unsorted.keys() - self._buckets.keys():
            self._buckets[name] = []
            names = self._names.setdefault(name[0], [])
            names.insert(bisect_left(names, name), name)

    def _sort(self, name: bytes, weed: bool = False) -> int:
        """Returns a measure of the work done."""
        bucket, new = self._buckets[name], self._unsorted.pop(name, [])
        self._size -= len(bucket) + len(new)
        if weed or 16 * len(new) > len(bucket):
            new += bucket
            bucket[:] = sorted(filter(self._routes.__contains__, dict.fromkeys(new)))
        else:
            for prefix in new:
                at = bisect_left(bucket, prefix)
                if bucket[at : at + 1] != [prefix]:
                    bucket.insert(at, prefix)
        self._size += len(bucket)
        return len(new)

    def under(self, ranges: Iterable[tuple[bytes, int, int]]) -> set[bytes]:
        """The routes under any of the prefixes, with a length from its shortest to its longest.

        Routes that have just been removed may be among them.
        """
        self._file(self.fresh)
        self.fresh.clear()
        found: set[bytes] = set()
        width, all_names, buckets, unsorted = (
            self._width,
            self._names,
            self._buckets,
            self._unsorted,
        )
        for prefix, shortest, longest in ranges:
            if shortest == prefix[0]:
                shortest += 1
                if prefix in self._routes:
                    found.add(prefix)
            if shortest > longest:
                continue
            first = prefix[1:]
            last = (int.from_bytes(first) | (1 << (-prefix[0] & 7)) - 1).to_bytes(
                len(first)
            ) + b"\xff" * 16
            for length in range(shortest, longest + 1):
                if names := all_names.get(length):
                    low, high = length.to_bytes(1) + first, length.to_bytes(1) + last
                    for name in names[bisect_left(names, low[:width]) : bisect_right(names, high)]:
                        if name in unsorted:
                            self._sort(name)
                        bucket = buckets[name]
                        found.update(bucket[bisect_left(bucket, low) : bisect_right(bucket, high)])
        return found
