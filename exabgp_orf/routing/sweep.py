"""A walk over the routes whose verdict may have changed for one neighbor."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import chain, islice

from ..orf.entry import PrefixEntry
from ..orf.filter import Filter
from .table import SLICE, Snapshot, Table
from .view import View

Reach = Iterable[PrefixEntry] | None  # the routes under these entries, or with None all routes


@dataclass
class Sweep:
    """The neighbor holds the routes that are still to come as `view` and `filter` decided."""

    keys: list[bytes]
    view: View | None  # None: it holds none of them
    filter: Filter | None
    resend: bool = False
    snapshot: Snapshot | None = None  # what `keys` starts with, in a walk over a whole table
    trailer: bytes = b""  # a message to send at the end
    for_orf: bool = False
    position: int = field(default=0, init=False)
    announced: int = field(default=0, init=False)
    withdrawn: int = field(default=0, init=False)

    @property
    def left(self) -> int:
        return len(self.keys) - self.position

    def remaining(self) -> Iterable[bytes]:
        return islice(self.keys, self.position, None)

    def next_slice(self) -> list[bytes]:
        keys = self.keys[self.position : self.position + SLICE]
        self.position += len(keys)
        return keys


def permitted_reach(orf: Filter | None) -> Reach:
    """Covers every route that a filter permits."""
    if orf is None or orf.prefixes is None:
        return None
    return (entry for entries in orf.prefixes.listed.values() for entry in entries if entry.permit)


def routes_in_reach(tables: Iterable[Table], reaches: list[Reach]) -> set[bytes] | None:
    """None where walking the whole table is as quick.

    Entries for one prefix are searched together, so no list finds a route more often than the
    route has covering prefixes.
    """
    if None in reaches:
        return None
    spans: dict[bytes, tuple[bytes, int, int]] = {}
    for _, _, prefix, shortest, longest in chain.from_iterable(filter(None, reaches)):
        if prefix in spans:
            shortest, longest = min(shortest, spans[prefix][1]), max(longest, spans[prefix][2])
        spans[prefix] = prefix, shortest, longest
    if b"\0" in spans and spans[b"\0"][1] <= 24 <= spans[b"\0"][2] - 8:
        return None
    found: set[bytes] = set()
    for table in tables:
        if table.index and table.routes and spans:
            found |= table.index.under(spans.values())
    return found
