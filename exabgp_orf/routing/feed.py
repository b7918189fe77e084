"""Keeps one neighbor up to date in one family, without a copy of what it was sent.

What a neighbor holds follows from the tables, its view and its filter, with two exceptions.
Routes that a sweep has yet to reach are held as that sweep's older view and filter decided.
Routes in `_missed` are held as they were before they changed. A neighbor that keeps up has
neither, and shares its messages with the others. One that does not costs one entry per route.
"""

from collections import deque
from enum import IntEnum
from typing import Protocol

from ..orf.filter import Filter
from ..orf.received import ReceivedOrfs
from ..wire.encode import Unsendable
from ..wire.refresh import BEGIN, END
from .batch import Batch
from .changes import Change, compare, first_paths, net
from .difference import NOTHING, Output, assemble, differences
from .outbox import WINDOW, Outbox
from .path import Entry, Source
from .sweep import (
    Reach,
    Sweep,
    is_its_own_reach,
    packing_order,
    passing,
    permitted_reach,
    routes_in_reach,
    verdict_changes,
)
from .table import SLICE, Listener, Table
from .view import View

_MAX_SWEEPS = 4  # further edits wait, and so coalesce
_BACKLOG_PER_ROUTE = 24  # octets: about two copies of a table, which neighbors share


class Resend(IntEnum):
    NO = 0
    PLAIN = 1
    BRACKETED = 2  # between BoRR and EoRR (RFC 7313)


class Owner(Protocol):
    """The session that a feed belongs to."""

    source: Source
    outbox: Outbox

    def wake(self, feed: "Feed") -> None:
        """Have `step` called."""

    def orf_applied(self, feed: "Feed", sweep: Sweep) -> None: ...

    def refused(self, feed: "Feed", routes: dict[bytes, Unsendable]) -> None: ...


class Feed:
    def __init__(self, owner: Owner, table: Table, view: View, orfs: ReceivedOrfs | None) -> None:
        self.family = table.family
        self.table = table
        self.own = Table(table.family)  # ExaBGP's routes for this neighbor
        self.own.listeners.append(Listener(self._own_changed))
        self.orfs = orfs
        self.view = view
        self.filter: Filter | None = None
        self.waiting = True  # nothing is sent before `start`
        self.unsent: dict[bytes, Unsendable] = {}
        self.announced = self.withdrawn = 0
        self._owner = owner
        self._listener = Listener(self._table_changed, self._needs_all_from)
        self._seat = 0  # in the table's audience, while the filter is narrow
        self._selected = 0
        self._told: View | None = None  # the view that the neighbor has been given
        self._outdated = self._orf_changed = self._end_of_rib = self._listening = False
        self._resend = Resend.NO
        self._sweeps: deque[Sweep] = deque()
        self._missed: dict[bytes, Entry] = {}
        self._weed_at = SLICE
        self._stride = SLICE

    @property
    def sent(self) -> int:
        return self._selected - len(self.unsent)

    @property
    def filtered(self) -> int:
        """Routes, other than its own, that the neighbor does not hold."""
        own, relayed = self.own.routes.keys(), self.table.routes.keys()
        known = len(own)
        if self.view.role:
            source = self._owner.source
            only_its_own = source.paths[self.family] - source.contested[self.family]
            known += len(relayed) - len(own & relayed) - only_its_own
        return max(known - self.sent, 0)

    @property
    def pending(self) -> int:
        """Routes still to be looked at."""
        return len(self._missed) + sum(sweep.left for sweep in list(self._sweeps))

    @property
    def busy(self) -> bool:
        work = self._outdated or self._sweeps or self._missed or self._resend or self._end_of_rib
        return bool(work) and not self.waiting

    @property
    def can_step(self) -> bool:
        """While the neighbor is not reading, its changes pile up here, where they coalesce."""
        return self.busy and self._owner.outbox.backlog < 2 * WINDOW

    def generations(self) -> set[int]:
        views = [self.view, self._told, *(sweep.view for sweep in self._sweeps)]
        return {view.generation for view in views if view}

    def entry(self, key: bytes) -> Entry:
        return self.own.routes.get(key, ()) + self.table.routes.get(key, ())

    # What a session asks for. Each only notes the wish, so that a flood of them coalesces.

    def start(self, told: View | None = None) -> None:
        """`told` is how the neighbor has been given ExaBGP's routes so far, if it has."""
        if self.waiting:
            self.waiting = False
            self._told = told
            self._selected = len(self.own.routes) if told else 0
            self.change_view(self.view)

    def change_view(self, view: View) -> None:
        self.view = view
        if view.role and not self._listening and not self.waiting:
            self.table.publish()
            self.table.listeners.append(self._listener)
            self._listening = True
        self._outdated = True
        self._owner.wake(self)

    def apply_orfs(self) -> None:
        self._outdated = self._orf_changed = True
        self._owner.wake(self)

    def resend(self, how: Resend) -> None:
        self._resend = max(self._resend, how)
        self._owner.wake(self)

    def end_of_rib(self) -> None:
        self._end_of_rib = True
        self._owner.wake(self)

    def close(self) -> None:
        if self._listening:
            self.table.listeners.remove(self._listener)
        self._sit(False)
        self.own.listeners.clear()
        self.waiting = True

    # Changes to the tables.

    def _behind(self) -> bool:
        if self._outdated or self._sweeps or self._missed:
            return True
        shared = 0 if self.filter else _BACKLOG_PER_ROUTE * len(self.table.routes)
        return self._owner.outbox.backlog > 2 * WINDOW + shared

    def _needs_all_from(self, source: Source) -> bool:
        return source is not self._owner.source and (not self._seat or bool(self._sweeps))

    def _table_changed(self, batch: Batch) -> None:
        if not self._seat and batch.is_only_from(self._owner.source):  # it never gets those
            return
        behind, own = self._behind(), self.own.routes
        if not behind and self._like_anybody(batch):
            self._send(batch.output(self.view, self._owner.source))
            return
        if self._sweeps or not self.filter:  # a sweep may yet withdraw what the filter denies
            before = batch.before
        elif not self._seat:
            before = {key: batch.before[key] for key in filter(self.filter.permits, batch.before)}
        else:
            steps = batch.heard_at(self._seat) + self._newcomers(batch, self.filter)
            if not behind and not own:
                self._tell(net(steps), self.view)
                return
            before = first_paths(steps)
        if own:
            before = {key: own.get(key, ()) + old for key, old in before.items()}
        if behind:
            self._miss(before)
        elif before:
            self._tell(self._compare(before, None, None), self.view)

    def _newcomers(self, batch: Batch, orf: Filter) -> list[Change]:
        """The permitted routes that are new to the table, and so had no seats."""
        keys = batch.new_and_permitted(orf)
        self._note_verdicts(keys, keys)
        return self.table.as_new(keys)

    def _note_verdicts(self, tried: list[bytes], permitted: list[bytes]) -> None:
        if self._seat:
            self.table.audience.note(self._seat, tried, permitted)

    def _sit(self, wanted: bool) -> bool:
        """Have a seat in the audience, or none. Returns whether it is a new one."""
        had = self._seat
        if had and not wanted:
            self.table.audience.leave(had)
        self._seat = (had or self.table.audience.take_seat()) if wanted else 0
        return wanted and not had

    def _own_changed(self, batch: Batch) -> None:
        if self.waiting:
            return
        relayed = self.table.routes
        before = {key: old + relayed.get(key, ()) for key, old in batch.before.items()}
        if self._behind():
            self._miss(before)
        else:
            self._tell(self._compare(before, self.filter, self.filter), self.view)

    def _like_anybody(self, batch: Batch) -> bool:
        special = (self.own.routes, self.unsent)
        return not self.filter and all(
            not routes or routes.keys().isdisjoint(batch.before.keys()) for routes in special
        )

    def _miss(self, before: dict[bytes, Entry]) -> None:
        missed = self._missed
        for key, old in before.items():
            missed.setdefault(key, old)
        self._stride = max(self._stride, 2 * len(before))  # to gain on a steady stream
        if len(missed) > self._weed_at:  # forget routes that came and went unseen
            self._missed = {key: old for key, old in missed.items() if old or self.entry(key)}
            self._weed_at = 2 * len(self._missed) + SLICE
        self._owner.wake(self)

    # Catching up.

    def step(self) -> int:
        """Do a bounded piece of catching up. Returns the number of routes looked at."""
        self.table.publish()
        done, stride, self._stride = 0, self._stride, SLICE
        while self.busy and done < stride:
            self._plan()
            sweep = self._sweeps[0]
            done += 1 + self._advance(sweep)
            if not sweep.left:
                self._sweeps.popleft()
                self._owner.outbox.put(sweep.trailer)
                if sweep.for_orf:
                    self._owner.orf_applied(self, sweep)
        return done

    def _plan(self) -> None:
        if self._sweeps:
            if self._outdated and len(self._sweeps) < _MAX_SWEEPS:
                self._add_sweep(Resend.NO)
        elif self._end_of_rib and not self._outdated:
            self._end_of_rib = False
            self._add_sweep(Resend.NO).trailer = self.view.encoder.end_of_rib()
        else:
            resend, self._resend = self._resend, Resend.NO
            self._add_sweep(resend)

    def _add_sweep(self, resend: Resend) -> Sweep:
        """Switch to the newest view and filter, and list the routes that this may affect."""
        sweep = Sweep([], self._told, self.filter, bool(resend), for_orf=self._orf_changed)
        reaches: list[Reach] = []
        if self.orfs is not None:
            changed = self.orfs.take_filter()
            self.filter = self.orfs.filter
            reaches += [changed] if self._told else []
        first = self._told is None
        newly_seated = self._sit(bool(self._listening and self.filter and self.filter.narrow))
        if resend or self._told is not self.view or newly_seated:
            reaches.append(permitted_reach(self.filter))
        self._told, self._outdated, self._orf_changed = self.view, False, False

        tables = [self.own, self.table] if self._listening else [self.own]
        keys = routes_in_reach(tables, reaches)
        if keys is not None:
            sweep.keys = packing_order([*keys, *self._missed], self.table)
            sweep.permitted_by = self.filter if first and is_its_own_reach(self.filter) else None
        else:
            sweep.snapshot = snapshot = tables[-1].snapshot()
            others = {**self.own.routes, **self._missed} if self._listening else self._missed
            rest = [key for key in others if key not in tables[-1].routes]
            sweep.keys = snapshot.keys + rest if rest else snapshot.keys
        if self._sweeps:  # each route belongs to the first sweep that has yet to reach it
            free = set(sweep.keys).difference(*(earlier.remaining() for earlier in self._sweeps))
            sweep.keys, sweep.snapshot = list(filter(free.__contains__, sweep.keys)), None
        if resend is Resend.BRACKETED:
            self._owner.outbox.put(self.view.encoder.refresh(BEGIN))
            sweep.trailer = self.view.encoder.refresh(END)
        self._sweeps.append(sweep)
        return sweep

    def _advance(self, sweep: Sweep) -> int:
        position, keys = sweep.position, sweep.next_slice()
        output = self._shared_dump(sweep, position, keys)
        if output:
            self._send(output)
        else:
            output = self._tell(self._revisit(sweep, keys), sweep.view, sweep.resend)
        sweep.announced += output.announced
        sweep.withdrawn += output.withdrawn
        return len(keys)

    def _shared_dump(self, sweep: Sweep, position: int, keys: list[bytes]) -> Output | None:
        """A slice of the first sweep, as encoded for every neighbor that joins at this time.

        A route that has changed since is in `_missed`, and its slice is then not shared.
        """
        snapshot = sweep.snapshot
        if sweep.view or self.filter or self._outdated or not self._listening or not snapshot:
            return None
        if position + len(keys) > len(snapshot.keys):
            return None
        if not all(
            routes.keys().isdisjoint(keys) for routes in (self.own.routes, self._missed) if routes
        ):
            return None
        place = position, len(keys)
        if place not in snapshot.batches:
            snapshot.batches[place] = self.table.dump(keys)
        return snapshot.batches[place].output(self.view, self._owner.source)

    def _revisit(self, sweep: Sweep, keys: list[bytes]) -> list[Change]:
        missed, own, changes = self._missed, self.own.routes, []
        if missed or own:
            special = [key for key in keys if key in missed or key in own]
            before = {key: missed.pop(key) if key in missed else self.entry(key) for key in special}
            keys = [key for key in keys if key not in before]
            before = before if sweep.view else dict.fromkeys(before, ())
            changes = self._compare(before, sweep.filter, self.filter)
            self._note_verdicts(special, passing(self.filter, special))
        permitted = keys if sweep.permitted_by is self.filter else passing(self.filter, keys)
        self._note_verdicts(keys, permitted)
        view = self._told or self.view
        return changes + verdict_changes(sweep, keys, permitted, self.table, view, self.filter)

    def _compare(
        self, before: dict[bytes, Entry], old_filter: Filter | None, new_filter: Filter | None
    ) -> list[Change]:
        """From the paths of which the neighbor last heard to those that there are now."""
        current = self.entry if self.own.routes else self.table.routes.get
        return compare(before, current, old_filter, new_filter)

    def _tell(self, changes: list[Change], old_view: View | None, resend: bool = False) -> Output:
        if not changes:
            return NOTHING
        view = self._told or self.view
        found = differences(old_view or view, view, self._owner.source, changes, resend)
        for number in found if self.unsent else ():
            for key in changes[number][2]:
                self.unsent.pop(key, None)
        output = assemble(view.encoder, found.values())
        self._send(output)
        return output

    def _send(self, output: Output) -> None:
        data, announced, withdrawn, gained, refused = output
        self._owner.outbox.put(data)
        self.announced += announced
        self.withdrawn += withdrawn
        self._selected += gained
        if refused:
            self.unsent.update(refused)
            self._owner.refused(self, refused)
