"""Changes to a table, worked out once for all the neighbors that see them alike."""

from collections.abc import Iterable
from functools import cached_property

from ..orf.filter import Filter
from ..orf.matcher import cell_size
from .difference import Change, Difference, Output, assemble, difference
from .path import NOBODY, Entry, Source
from .view import View

_FEW = 32  # routes that are quicker to try than to sort into cells


def merge(changes: Iterable[Change]) -> list[Change]:
    """One change for each pair of old and new paths, so that their routes share messages."""
    merged: dict[tuple[int, int], Change] = {}
    for old, new, keys in changes:
        pair = id(old), id(new)
        if pair in merged:
            merged[pair][2].extend(keys)
        else:
            merged[pair] = old, new, keys
    return list(merged.values())


class Batch:
    """No route is in a batch twice, so the order of its changes does not matter."""

    def __init__(self, changes: list[Change], afi: int) -> None:
        self.changes = changes
        self._afi = afi
        self._shared: dict[int, tuple[View, dict[int, Difference], Output]] = {}
        self._involved: dict[int, dict[bytes | str, list[int]]] = {}

    @cached_property
    def before(self) -> dict[bytes, Entry]:
        """Each route's old paths."""
        return {key: old for old, _, keys in self.changes for key in keys}

    @cached_property
    def _cells(self) -> dict[bytes, list[bytes]]:
        cells: dict[bytes, list[bytes]] = {}
        end = 1 + cell_size(self._afi)
        for key in self.before:
            cells.setdefault(key[1:end], []).append(key)
        return cells

    def permitted(self, orf: Filter) -> list[bytes]:
        """The routes that a filter permits. Set operations skip most of the others."""
        keys: Iterable[bytes] = self.before
        if orf.prefixes and len(self.before) > _FEW and orf.prefixes.cells is not None:
            near = self.before.keys() & orf.prefixes.listed.keys()
            for cell in self._cells.keys() & orf.prefixes.cells:
                near.update(self._cells[cell])
            keys = near
        return list(filter(orf.permits, keys))

    def _involving(self, generation: int) -> dict[bytes | str, list[int]]:
        """The changes that name each source, by its address, or target, by its identifier."""
        if generation not in self._involved:
            involved = self._involved[generation] = {}
            for number, (old, new, _) in enumerate(self.changes):
                for attributes, _, _ in old + new:
                    involved.setdefault(attributes.source.address, []).append(number)
                    if imported := attributes.imported(generation):
                        for target in imported.targets:
                            involved.setdefault(target, []).append(number)
        return self._involved[generation]

    def output(self, view: View, neighbor: Source) -> Output:
        """What an unfiltered neighbor gets: what anybody would, but for changes that name it."""
        changes = self.changes
        if id(view) not in self._shared:
            found = (difference(view, view, NOBODY, change) for change in changes)
            differences = {number: one for number, one in enumerate(found) if one}
            self._shared[id(view)] = view, differences, assemble(view.encoder, differences.values())
        _, differences, shared = self._shared[id(view)]
        involved = self._involving(view.generation)
        named = {*involved.get(neighbor.address, ()), *involved.get(neighbor.identifier, ())}
        if not named:
            return shared
        differences = differences.copy()
        for number in sorted(named):
            if personal := difference(view, view, neighbor, changes[number]):
                differences[number] = personal
            else:
                differences.pop(number, None)
        return assemble(view.encoder, differences.values())
