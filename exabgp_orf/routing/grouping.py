"""Sorts routes into groups with no Python code for each route."""

from collections import defaultdict, deque
from collections.abc import Iterable
from typing import TypeVar

Label = TypeVar("Label")


def group_into(
    groups: defaultdict[Label, list[bytes]], labels: Iterable[Label], keys: Iterable[bytes]
) -> defaultdict[Label, list[bytes]]:
    """As `for label, key in zip(labels, keys): groups[label].append(key)`, three times as fast."""
    deque(map(list.append, map(groups.__getitem__, labels), keys), maxlen=0)
    return groups
