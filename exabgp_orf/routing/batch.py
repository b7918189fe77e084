"""Changes to a table, worked out once for all the neighbors that see them alike."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from itertools import chain
from typing import NamedTuple

from ..orf.filter import Filter
from ..orf.matcher import cell_of
from .audience import Heard
from .changes import Change, first_paths, net
from .difference import Difference, Output, assemble, difference, differences
from .grouping import group_into
from .path import NOBODY, Entry, Source
from .view import View

_FEW = 32  # routes that are quicker to try than to sort into cells


class _Targets(NamedTuple):
    """Changes, by their place in a batch."""

    by_identifier: dict[bytes, list[int]]  # those that have a path for each BGP identifier
    lone: set[int]  # those that add or remove a route's only path, and it has targets


class _Common:
    """What all neighbors with one view have in common."""

    def __init__(self, view: View, changes: list[Change], targets: _Targets) -> None:
        self.view = view
        numbers: Sequence[int] = range(len(changes))
        if view.match_targets and targets.lone:
            numbers = [number for number in numbers if number not in targets.lone]
            changes = [changes[number] for number in numbers]
        found = differences(view, view, NOBODY, changes)
        self.differences = dict(zip(map(numbers.__getitem__, found), found.values(), strict=True))
        self.output = assemble(view.encoder, found.values())
        self.for_targets: dict[int, Difference | None] = {}  # of the lone changes


class Batch:
    """Each form of the changes is made when the first neighbor needs it."""

    def __init__(self, steps: list[Change], sources: set[Source], afi: int, heard: Heard) -> None:
        """`steps` are in order, and `sources` are those of all their paths."""
        self._steps = steps
        self._sources = sources
        self._afi = afi
        self._heard = heard
        self._common: dict[int, _Common] = {}  # by the identity of the view
        self._targets: dict[int, _Targets] = {}  # by generation

    @cached_property
    def changes(self) -> list[Change]:
        """No route is in these twice, so their order does not matter."""
        return net(self._steps)

    @cached_property
    def before(self) -> dict[bytes, Entry]:
        """Each route's old paths."""
        return first_paths(self._steps)

    @cached_property
    def _new(self) -> set[bytes]:
        return set(chain.from_iterable(keys for old, _, keys in self._steps if not old))

    @cached_property
    def _cells(self) -> dict[bytes, list[bytes]]:
        return group_into(defaultdict(list), map(cell_of(self._afi), self._new), self._new)

    @cached_property
    def _by_source(self) -> dict[str, list[int]]:
        """The changes that have a path from each address."""
        found = defaultdict(list)
        for number, (old, new, _) in enumerate(self.changes):
            for path in old + new:
                found[path[0].source.address].append(number)
        return found

    def is_only_from(self, source: Source) -> bool:
        return len(self._sources) == 1 and source in self._sources

    def new_and_permitted(self, orf: Filter) -> list[bytes]:
        """Of the routes that were not in the table. Set operations skip most that are denied."""
        keys = self._new
        if orf.narrow and len(keys) > _FEW:
            keys = orf.narrow.listed.keys() & keys
            for cell in self._cells.keys() & orf.narrow.cells.keys():
                keys.update(self._cells[cell])
        return list(filter(orf.permits, keys))

    def heard_at(self, seat: int) -> list[Change]:
        """The steps of the routes that have one seat in the table's audience."""
        return [step for seats, steps in self._heard.items() if seats & seat for step in steps]

    def _find_targets(self, generation: int) -> _Targets:
        by_identifier, lone = found = _Targets(defaultdict(list), set())
        intakes = (source.intakes.get(generation) for source in self._sources)
        may_add = any(intake and intake.adds_targets for intake in intakes)
        for number, (old, new, _) in enumerate(self.changes):
            for attributes, _, _ in (paths := old + new):
                imported = (may_add or attributes.communities) and attributes.imported(generation)
                if imported and imported.targets:
                    for target in imported.targets:
                        by_identifier[target].append(number)
                    if len(paths) == 1:
                        lone.add(number)
        return found

    def output(self, view: View, neighbor: Source) -> Output:
        """What an unfiltered neighbor gets: what anybody would, but for changes that name it."""
        if view.generation not in self._targets:
            self._targets[view.generation] = self._find_targets(view.generation)
        changes, targets = self.changes, self._targets[view.generation]
        if id(view) not in self._common:
            self._common[id(view)] = _Common(view, changes, targets)
        common = self._common[id(view)]
        is_source = any(source.address == neighbor.address for source in self._sources)
        as_source = self._by_source[neighbor.address] if is_source else []
        as_target = targets.by_identifier.get(neighbor.identifier, ())
        if not as_source and not as_target:
            return common.output
        found: dict[int, Difference | None] = {**common.differences}
        for number in as_target:
            if is_source or number not in targets.lone:
                found[number] = difference(view, view, neighbor, changes[number])
                continue
            if number not in common.for_targets:
                common.for_targets[number] = difference(view, view, neighbor, changes[number])
            found[number] = common.for_targets[number]
        for number in set(as_source).difference(as_target):
            found[number] = difference(view, view, neighbor, changes[number])
        return assemble(view.encoder, list(filter(None, found.values())))
