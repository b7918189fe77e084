"""Remembers which narrow filters permit each route, so that a change to it tries none again."""

from collections import defaultdict, deque
from collections.abc import Mapping

from .changes import Change
from .path import Entry

_SLICE = 4096
_MOST_UNFILED = 64  # slices; then filing no longer waits
_MOST_VACATED = 32  # seats; freeing them takes a look at every filed route

Heard = Mapping[int, list[Change]]
"""Changes in the order in which they came, by the seats of those who care."""


class Audience:
    """Each neighbor has a seat, which is one bit. Each route has the seats whose filters permit it.

    Routes are filed under their entry, so one lookup says that nobody cares about a whole UPDATE.
    """

    def __init__(self, routes: Mapping[bytes, Entry]) -> None:
        self.filed: dict[int, dict[bytes, int]] = {}  # by the identity of the entry
        self._routes = routes
        self._taken = self._vacated = 0
        self._verdicts: deque[tuple[int, bool, list[bytes]]] = deque()  # yet to be filed
        self._heard: defaultdict[int, list[Change]] = defaultdict(list)

    def take_seat(self) -> int:
        """One that no route has, because a vacated seat stays on its routes for a while."""
        used = self._taken | self._vacated
        seat = ~used & used + 1  # the lowest free bit
        self._taken |= seat
        return seat

    def leave(self, seat: int) -> None:
        self._taken &= ~seat
        self._vacated |= seat
        self._verdicts = deque(one for one in self._verdicts if one[0] != seat)
        if not self._taken or self._vacated.bit_count() > _MOST_VACATED:
            taken, self._vacated = self._taken, 0
            self.filed = {
                identity: kept
                for identity, routes in (self.filed.items() if taken else ())
                if (kept := {key: seats & taken for key, seats in routes.items() if seats & taken})
            }

    def note(self, seat: int, tried: list[bytes], permitted: list[bytes]) -> None:
        """A filter's verdicts. They are filed in a quiet moment, or before the table changes."""
        denied = list(set(tried).difference(permitted)) if len(permitted) < len(tried) else []
        for permits, keys in ((True, permitted), (False, denied)):
            for start in range(0, len(keys), _SLICE):
                self._verdicts.append((seat, permits, keys[start : start + _SLICE]))
        while len(self._verdicts) > _MOST_UNFILED:
            self.tidy()

    def tidy(self) -> bool:
        """Do a bounded piece of filing. False if there was none to do."""
        if not self._verdicts:
            return False
        seat, permits, keys = self._verdicts.popleft()
        for key, entry in zip(keys, map(self._routes.get, keys), strict=True):
            if permits and entry:
                routes = self.filed.setdefault(id(entry), {})
                routes[key] = routes[key] | seat if key in routes else seat
            elif key in self.filed.get(id(entry), ()):
                self.filed[id(entry)][key] &= ~seat
        return True

    def follow(self, old: Entry, new: Entry, keys: list[bytes]) -> None:
        """These routes have changed, and some route is filed under `old`."""
        staying = self.filed[id(old)]
        moving = list(filter(staying.__contains__, keys))
        if len(moving) == len(staying):
            moved = self.filed.pop(id(old))
        else:
            moved = {key: staying.pop(key) for key in moving}
        last = None
        some: list[bytes]
        for key, seats in moved.items():
            if seats != last:
                last, some = seats, []
                self._heard[seats].append((old, new, some))
            some.append(key)
        if new and moved and (earlier := self.filed.setdefault(id(new), moved)) is not moved:
            earlier.update(moved)

    def take_heard(self) -> Heard:
        heard, self._heard = self._heard, defaultdict(list)
        return heard
