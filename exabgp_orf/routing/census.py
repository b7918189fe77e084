"""Counts, by cause, the routes that each neighbor does not get.

Keeping such counts up to date would make every route cost something for every neighbor, so they
are worked out on request, once for each distinct set of paths and each view.
"""

from collections import Counter, defaultdict

from .best_path import best_path
from .feed import Feed
from .path import NOBODY, Entry, Source
from .table import SLICE, Table
from .view import Reason, View


def _cause(view: View, entry: Entry, neighbor: Source) -> Reason | None:
    if not entry or view.select(entry, neighbor):
        return None
    first, _, _ = entry[0]
    if len(entry) == 1 and first.source is neighbor:  # nobody expects that back
        return None
    if eligible := view.eligible(entry, neighbor):
        best, _, _ = best_path(eligible, view.generation)
        return view.withheld(best, neighbor)
    return view.ineligible(first, neighbor)


class Census:
    """Of a table as it is now. It may be used in another thread than the table's."""

    def __init__(self, table: Table, generation: int) -> None:
        self._routes = table.routes
        self._entries: dict[int, Entry] = {}
        self._counts: Counter[int] = Counter()  # of routes, by the identity of their entry
        entries = list(table.routes.values())
        for start in range(0, len(entries), SLICE):  # other threads run between slices
            some = entries[start : start + SLICE]
            self._entries.update(zip(map(id, some), some, strict=True))
            self._counts.update(map(id, some))
        self._naming: defaultdict[str | bytes, set[int]] = defaultdict(set)  # sources, targets
        for identity, entry in self._entries.items():
            for attributes, _, _ in entry:
                imported = attributes.imported(generation)
                self._naming[attributes.source.address].add(identity)
                for target in imported.targets if imported else ():
                    self._naming[target].add(identity)
        self._of_anybody: dict[View, Counter[str | None]] = {}

    def _tally(self, view: View, neighbor: Source, identities: set[int]) -> Counter[str | None]:
        causes: Counter[str | None] = Counter()
        for identity in identities:
            causes[_cause(view, self._entries[identity], neighbor)] += self._counts[identity]
        return causes

    def held_back(self, feed: Feed, neighbor: Source) -> dict[str, int]:
        """The causes of `feed.filtered`. An ORF is the cause only where there is no other."""
        view = feed.view
        causes: Counter[str | None] = Counter()
        if view.role:
            if view not in self._of_anybody:
                self._of_anybody[view] = self._tally(view, NOBODY, set(self._entries))
            named = self._naming[neighbor.address] | self._naming[neighbor.identifier]
            causes.update(self._of_anybody[view])
            causes.subtract(self._tally(view, NOBODY, named))
            causes.update(self._tally(view, neighbor, named))
        for key, own in feed.own.routes.copy().items():
            relayed = self._routes.get(key, ()) if view.role else ()
            causes[_cause(view, relayed, neighbor)] -= 1
            causes[_cause(view, own + relayed, neighbor)] += 1
        causes.update(why.kind for why in list(feed.unsent.values()))
        del causes[None]
        rest = "orf" if feed.filter or (feed.waiting and feed.orfs is not None) else "queued"
        causes[rest] = feed.filtered - causes.total()
        return {str(cause): count for cause, count in causes.items() if count > 0}
