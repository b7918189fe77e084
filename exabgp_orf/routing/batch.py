"""Changes to a table, worked out once for all the neighbors that see them alike."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property

from ..orf.filter import Filter
from ..orf.matcher import cell_of
from .difference import Change, Difference, Output, assemble, difference, differences
from .grouping import group_into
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


class _Common:
    """What all neighbors with one view have in common."""

    def __init__(self, view: View, changes: list[Change]) -> None:
        self.view = view
        self.differences = differences(view, view, NOBODY, changes)
        self.output = assemble(view.encoder, self.differences.values())
        self.for_targets: dict[int, Difference | None] = {}  # of the changes to a lone path


class Batch:
    """No route is in a batch twice, so the order of its changes does not matter."""

    def __init__(self, changes: list[Change], afi: int) -> None:
        self.changes = changes
        self._afi = afi
        self._common: dict[int, _Common] = {}  # by the identity of the view
        self._targets: dict[int, dict[bytes, list[int]]] = {}  # by generation

    @cached_property
    def before(self) -> dict[bytes, Entry]:
        """Each route's old paths."""
        return {key: old for old, _, keys in self.changes for key in keys}

    @cached_property
    def _cells(self) -> dict[bytes, list[bytes]]:
        return group_into(defaultdict(list), map(cell_of(self._afi), self.before), self.before)

    @cached_property
    def _sources(self) -> set[Source]:
        return {path[0].source for old, new, _ in self.changes for path in old + new}

    @cached_property
    def _by_source(self) -> dict[str, list[int]]:
        """The changes that have a path from each address."""
        found = defaultdict(list)
        for number, (old, new, _) in enumerate(self.changes):
            for path in old + new:
                found[path[0].source.address].append(number)
        return found

    def permitted(self, orf: Filter) -> list[bytes]:
        """The routes that a filter permits. Set operations skip most of the others."""
        keys: Iterable[bytes] = self.before
        if orf.prefixes and len(self.before) > _FEW and not orf.prefixes.wide:
            near = self.before.keys() & orf.prefixes.listed.keys()
            for cell in self._cells.keys() & orf.prefixes.cells.keys():
                near.update(self._cells[cell])
            keys = near
        return list(filter(orf.permits, keys))

    def _by_target(self, generation: int) -> dict[bytes, list[int]]:
        """The changes that have a path for each BGP identifier."""
        if generation not in self._targets:
            found = self._targets[generation] = defaultdict(list)
            intakes = (source.intakes.get(generation) for source in self._sources)
            may_add = any(intake and intake.adds_targets for intake in intakes)
            for number, (old, new, _) in enumerate(self.changes):
                for attributes, _, _ in old + new:
                    if (may_add or attributes.communities) and (
                        imported := attributes.imported(generation)
                    ):
                        for target in imported.targets:
                            found[target].append(number)
        return self._targets[generation]

    def output(self, view: View, neighbor: Source) -> Output:
        """What an unfiltered neighbor gets: what anybody would, but for changes that name it."""
        changes, sources = self.changes, self._sources
        if len(sources) == 1 and neighbor in sources:
            return assemble(view.encoder, ())
        common = self._common.get(id(view)) or self._common.setdefault(
            id(view), _Common(view, changes)
        )
        is_source = any(source.address == neighbor.address for source in sources)
        as_source = self._by_source[neighbor.address] if is_source else []
        as_target = self._by_target(view.generation).get(neighbor.identifier, ())
        if not as_source and not as_target:
            return common.output
        personal: dict[int, Difference | None] = {}
        for number in as_target:
            change = changes[number]
            if len(change[0]) + len(change[1]) > 1 or is_source:
                personal[number] = difference(view, view, neighbor, change)
            elif number in common.for_targets:
                personal[number] = common.for_targets[number]
            else:
                personal[number] = common.for_targets[number] = difference(
                    view, view, neighbor, change
                )
        for number in set(as_source) - personal.keys():
            personal[number] = difference(view, view, neighbor, changes[number])
        return assemble(view.encoder, list(filter(None, (common.differences | personal).values())))
