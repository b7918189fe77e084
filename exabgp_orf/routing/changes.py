"""Changes to routes, and what a run of them comes to."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from operator import itemgetter

from ..orf.filter import Filter
from .path import Entry

Change = tuple[Entry, Entry, list[bytes]]  # the paths before, the paths after, and the routes


def first_paths(steps: list[Change]) -> dict[bytes, Entry]:
    """The paths that each route had before its first step."""
    return {key: old for old, _, keys in reversed(steps) for key in keys}


def _has_repeats(steps: list[Change]) -> bool:
    if not any(map(itemgetter(0), steps)):  # a route can be new only once
        return False
    keys = list(chain.from_iterable(map(itemgetter(2), steps)))
    return len(set(keys)) < len(keys)


def net(steps: list[Change]) -> list[Change]:
    """Each route once, from its first paths to its last, so that order no longer matters."""
    if len(steps) < 2:
        return steps
    if _has_repeats(steps):
        first, last = first_paths(steps), {key: new for _, new, keys in steps for key in keys}
        steps = [(first[key], new, [key]) for key, new in last.items() if first[key] != new]
    return _merged(steps)


def _merged(steps: Iterable[Change]) -> list[Change]:
    """One change for each pair of entries, so that its routes share their messages."""
    merged: dict[tuple[int, int], Change] = {}
    more: defaultdict[tuple[int, int], list[bytes]] = defaultdict(list)
    for step in steps:
        pair = id(step[0]), id(step[1])
        if merged.setdefault(pair, step) is not step:
            more[pair] += step[2]
    for pair, keys in more.items():
        old, new, earlier = merged[pair]
        merged[pair] = old, new, earlier + keys
    return list(merged.values())


def compare(
    before: dict[bytes, Entry],
    current: Callable[[bytes], Entry | None],
    old_filter: Filter | None,
    new_filter: Filter | None,
) -> list[Change]:
    """From each route's earlier paths to those that it has now. A denied route has none."""

    def steps() -> Iterator[Change]:
        for key, old in before.items():
            new = current(key) or ()
            if old and old_filter and not old_filter.permits(key):
                old = ()
            if new and new_filter and not new_filter.permits(key):
                new = ()
            yield old, new, [key]

    return _merged(steps())
