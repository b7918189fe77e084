"""Which neighbors with a narrow filter care about a change to each route of a table."""

from collections import defaultdict
from collections.abc import Collection, Mapping

from .path import Entry

_SLICE = 4096

Heard = Mapping[int, dict[bytes, Entry]]
"""The old paths of routes that have changed, by the seats of those who care."""


class Audience:
    """Each neighbor has a seat, which is one bit, and each route the sum of its neighbors' seats.

    A route may have too many seats, but never too few. Routes are filed under their paths, so one
    lookup says that nobody cares about any route in an UPDATE.
    """

    def __init__(self, routes: Mapping[bytes, Entry]) -> None:
        self.filed: dict[int, dict[bytes, int]] = {}  # by the identity of the routes' entry
        self._routes = routes
        self._taken = 0
        self._fresh: list[tuple[int, list[bytes]]] = []
        self._heard: defaultdict[int, dict[bytes, Entry]] = defaultdict(dict)

    def take_seat(self) -> int:
        seat = ~self._taken & self._taken + 1  # the lowest free bit
        self._taken |= seat
        return seat

    def leave(self, seat: int) -> None:
        self._taken &= ~seat
        self._fresh = [one for one in self._fresh if one[0] != seat]
        if not self._taken:
            self.filed.clear()

    def watch(self, seat: int, keys: Collection[bytes]) -> None:
        """The routes are filed when there is time to spare, or before the table next changes."""
        if keys:
            self._fresh.append((seat, list(keys)))

    def tidy(self) -> bool:
        """Do a bounded piece of filing. False if there was none to do."""
        if not self._fresh:
            return False
        seat, keys = self._fresh[-1]
        for key in keys[-_SLICE:]:
            if entry := self._routes.get(key):
                seats = self.filed.setdefault(id(entry), {})
                seats[key] = seats[key] | seat if key in seats else seat
        del keys[-_SLICE:]
        if not keys:
            self._fresh.pop()
        return True

    def follow(self, old: Entry, new: Entry, keys: list[bytes]) -> None:
        """These routes have changed, and some route is filed under `old`."""
        seats, moved = self.filed[id(old)], {}
        for key in filter(seats.__contains__, keys):
            moved[key] = theirs = seats.pop(key)
            self._heard[theirs].setdefault(key, old)
        if not seats:
            del self.filed[id(old)]
        if new and moved and (earlier := self.filed.setdefault(id(new), moved)) is not moved:
            earlier.update(moved)

    def take_heard(self) -> Heard:
        heard, self._heard = self._heard, defaultdict(dict)
        return heard
