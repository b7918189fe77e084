"""A walk over the routes whose verdict may have changed for one neighbor."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import chain, islice

from ..orf.entry import PrefixEntry
from ..orf.filter import Filter
from .changes import Change
from .table import SLICE, Snapshot, Table
from .view import View

_IN_ONE_GO = 3  # slices: a sweep this short is not worth putting in order and cutting up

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
    permitted_by: Filter | None = None  # known to permit every route that was found for the sweep
    position: int = field(default=0, init=False)
    announced: int = field(default=0, init=False)
    withdrawn: int = field(default=0, init=False)

    @property
    def left(self) -> int:
        return len(self.keys) - self.position

    def remaining(self) -> Iterable[bytes]:
        return islice(self.keys, self.position, None)

    def next_slice(self) -> list[bytes]:
        size = _IN_ONE_GO * SLICE if len(self.keys) <= _IN_ONE_GO * SLICE else SLICE
        keys = self.keys[self.position : self.position + size]
        self.position += len(keys)
        return keys


def permitted_reach(orf: Filter | None) -> Reach:
    """Covers every route that a filter permits."""
    if orf is None or orf.prefixes is None:
        return None
    return (entry for entries in orf.prefixes.listed.values() for entry in entries if entry.permit)


def is_its_own_reach(orf: Filter | None) -> bool:
    """Whether the routes under a filter's entries are just those that it permits."""
    if orf is None or orf.prefixes is None or orf.others:
        return False
    return all(len(entries) == 1 and entries[0][1] for entries in orf.prefixes.listed.values())


def routes_in_reach(tables: Iterable[Table], reaches: list[Reach]) -> list[bytes] | None:
    """None where walking the whole table is as quick. Some may be repeated, or in no table.

    Entries for one prefix are searched together, so no list finds a route more often than the
    route has covering prefixes.
    """
    if None in reaches:
        return None
    spans: dict[bytes, tuple[bytes, int, int]] = {}
    found = []
    for _, _, prefix, shortest, longest in chain.from_iterable(filter(None, reaches)):
        if longest == prefix[0]:
            found.append(prefix)
            continue
        if prefix in spans:
            shortest, longest = min(shortest, spans[prefix][1]), max(longest, spans[prefix][2])
        spans[prefix] = prefix, shortest, longest
    if b"\0" in spans and spans[b"\0"][1] <= 24 <= spans[b"\0"][2] - 8:
        return None
    for table in tables:
        if table.index and table.routes and spans:
            if (under := table.index.under(spans.values())) is None:
                return None
            found += under
    return found


def packing_order(keys: list[bytes], table: Table) -> list[bytes]:
    """Each route once, with the same paths side by side, so that slices do not split UPDATEs."""
    keys = list(dict.fromkeys(keys))
    if len(keys) <= _IN_ONE_GO * SLICE:
        return keys
    return list(chain.from_iterable(some for _, some in table.group(keys)))


def passing(orf: Filter | None, keys: list[bytes]) -> list[bytes]:
    return keys if orf is None else list(filter(orf.permits, keys))


def verdict_changes(
    sweep: Sweep,
    keys: list[bytes],
    permitted: list[bytes],
    table: Table,
    view: View,
    orf: Filter | None,
) -> list[Change]:
    """For routes whose paths are as they were: a denied route is one without paths."""
    gained = permitted
    lost = kept = []
    if sweep.view:
        had = gained if sweep.filter is orf else passing(sweep.filter, keys)
        had_set, has_set = set(had), set(gained)
        lost = [key for key in had if key not in has_set]
        gained = [key for key in gained if key not in had_set]
        if sweep.resend or sweep.view is not view:
            kept = [key for key in had if key in has_set]
    changes = table.as_new(gained)
    changes += [(entry, (), some) for entry, some in table.group(lost)]
    return changes + [(entry, entry, some) for entry, some in table.group(kept)]
