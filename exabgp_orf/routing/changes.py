"""Changes to routes, and what a run of them comes to."""

from collections import defaultdict
from itertools import chain
from operator import itemgetter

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
    """Each route once, from its first paths to its last, so that order no longer matters.

    There is one change for each pair of entries, so that its routes share their messages.
    """
    if len(steps) < 2:
        return steps
    if _has_repeats(steps):
        first, last = first_paths(steps), {key: new for _, new, keys in steps for key in keys}
        steps = [(first[key], new, [key]) for key, new in last.items() if first[key] != new]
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
