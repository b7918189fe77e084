"""The engine. Call an event method, then `work` until it returns False, taking `actions`."""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from ..config.settings import Config
from ..routing.feed import Feed, Resend
from ..routing.table import SLICE
from ..wire.message import ROUTE_REFRESH, UPDATE, SessionError, split_runs
from ..wire.open import Terms, parse_open
from ..wire.refresh import REQUEST, parse_refresh
from . import offer
from .actions import Action, Adopt, Close, Log, Manage, Send
from .receiver import Receiver, needs_receiver
from .session import Session
from .shared import Encoders, Shared, wire_encoder


class Engine:
    """Sessions are known by a number, which is never used again."""

    def __init__(self, config: Config, encoders: Encoders = wire_encoder) -> None:
        self.shared = Shared(config, encoders)
        self.sessions: dict[int, Session] = {}
        self.receivers: dict[int, Receiver] = {}
        self._unadoptable: set[int] = set()
        self._agenda: deque[Feed] = deque()

    # Events.

    def offer(self, address: str, body: bytes) -> bytes:
        """The OPEN to send in place of ExaBGP's."""
        return offer.with_orf(body, self.shared.config.neighbor(address))

    def up(
        self,
        number: int,
        address: str,
        local_address: str,
        opens: tuple[bytes, bytes],
        *,
        running: bool = False,
        adoptable: bool = True,
    ) -> None:
        """A session is established, with our OPEN and theirs.

        It is `running` if ExaBGP has run it alone so far, and `adoptable` if ExaBGP remembers
        what it sends.
        """
        with self._guarding(number):
            terms = Terms(*map(parse_open, opens))
            session = self.sessions[number] = Session(
                self.shared, number, address, local_address, terms
            )
            session.register_intakes()
            if not adoptable:
                self._unadoptable.add(number)
            if running:
                self._extend(session)
            else:
                self._take(session, None)

    def adopted(self, number: int, already_sent: bytes) -> None:
        if session := self.sessions.get(number):
            with self._guarding(number):
                self._take(session, already_sent)

    def received(self, number: int, data: bytes, has_listeners: bool = False) -> None:
        """Whole messages from the neighbor."""
        session, receiver = self.sessions.get(number), self.receivers.get(number)
        if session is None:
            return
        if receiver:
            receiver.has_listeners = has_listeners
        with self._guarding(number):
            for kind, bodies in split_runs(data):
                if kind == UPDATE and receiver:
                    receiver.updates(bodies)
                elif kind == ROUTE_REFRESH:
                    for refresh in map(parse_refresh, bodies):
                        if receiver and refresh.when is None and refresh.subtype != REQUEST:
                            receiver.refresh_marker(refresh)
                        session.refresh(refresh)
        self.shared.publish()

    def originated(self, number: int, data: bytes) -> None:
        """UPDATEs that ExaBGP would have sent to the neighbor."""
        if session := self.sessions.get(number):
            with self._guarding(number):
                session.originated(data)

    def flush(self, number: int) -> None:
        """The operator asked ExaBGP to send everything again."""
        for feed in self.sessions[number].feeds.values() if number in self.sessions else ():
            feed.resend(Resend.PLAIN)

    def written(self, number: int, size: int) -> None:
        if session := self.sessions.get(number):
            session.outbox.written(size)
            self.shared.woken.update({feed: None for feed in session.feeds.values() if feed.busy})

    def down(self, number: int) -> None:
        self._unadoptable.discard(number)
        if session := self.sessions.pop(number, None):
            if not self.shared.on_the_wire:
                self._take_everything_back(session)
            self.shared.ready.pop(session.outbox, None)
            session.close_feeds()
            if receiver := self.receivers.pop(number, None):
                receiver.close()

    def tick(self, now: float) -> None:
        self.shared.now = now
        for session in self.sessions.values():
            session.tick()

    def configure(self, config: Config) -> list[tuple[str, str]]:
        """Apply a new configuration. Returns the neighbors and changes that need a new session."""
        shared, sessions = self.shared, self.sessions.values()
        shared.publish()
        shared.config = config
        for session in sessions:
            session.read_settings()
        if any(one.intake() != one.source.intakes[shared.generation] for one in sessions):
            shared.generation += 1
        in_use = {shared.generation}.union(
            *(feed.generations() for one in sessions for feed in one.feeds.values())
        )
        waiting = []
        for session in sessions:
            session.register_intakes()
            for source in (session.source, session.exabgp):
                source.intakes = {n: one for n, one in source.intakes.items() if n in in_use}
            session.update_views()
            changes = self._extend(session)
            if shared.on_the_wire and offer.would_differ(session.terms, session.settings):
                changes.append("the ORF capability")
            waiting += [(session.address, change) for change in changes]
        return waiting

    # Work and results.

    def work(self) -> bool:
        """Do a bounded piece of what is left. Returns whether there is more."""
        shared, agenda = self.shared, self._agenda
        if shared.jobs:
            try:
                next(shared.jobs[0])
                shared.jobs.rotate(-1)
            except StopIteration:
                shared.jobs.popleft()
        if shared.woken:  # a new wish is likely to be a small one, so it goes first
            queued = set(agenda)
            agenda.extendleft(feed for feed in shared.woken if feed not in queued)
            shared.woken.clear()
        done = 0
        while agenda and done < SLICE:
            feed = agenda.popleft()
            if feed.can_step:
                done += feed.step()
                agenda.append(feed)
        for table in shared.tables.values():
            if table.index and table.index.overgrown:
                table.index.tidy()
        return bool(agenda or shared.jobs or shared.woken)

    def tidy(self) -> bool:
        """Spend a quiet moment on the tables. Returns whether there is more to do."""
        own = [feed.own for one in self.sessions.values() for feed in one.feeds.values()]
        return any(table.tidy() for table in [*self.shared.tables.values(), *own])

    def actions(self) -> list[Action]:
        shared = self.shared
        actions, shared.actions = shared.actions, []
        for outbox in shared.ready:
            actions += [Send(outbox.session, data) for data in outbox.take()]
        shared.ready.clear()
        return actions

    # Taking charge of sessions.

    @contextmanager
    def _guarding(self, number: int) -> Iterator[None]:
        """One neighbor's fault ends its own session, and no other."""
        try:
            yield
        except SessionError as error:
            session = self.sessions.get(number)
            who, (code, subcode) = session.address if session else "a neighbor", error.codes
            text = f"{who}: session ended with NOTIFICATION {code}/{subcode}: {error}"
            self.shared.actions.append(Log("error", text, f"{who} closed"))
            self.shared.actions.append(Close(number, error.notification, str(error)))
            self.down(number)

    def _take(self, session: Session, already_sent: bytes | None) -> None:
        running, inbound = already_sent is not None, needs_receiver(session)
        outbound = running or inbound or session.needs_feeds
        self.shared.actions.append(Manage(session.number, outbound, inbound))
        if outbound:
            session.open_feeds(already_sent)
        if inbound:
            self.receivers[session.number] = Receiver(session, running=running)
        others = [
            str(family) for family in session.terms.families if family not in session.encoders
        ]
        if others and session.role:
            session.log("warning", None, "families", f"not relayed: {', '.join(others)}")

    def _extend(self, session: Session) -> list[str]:
        """Take as much of a running session as the configuration now needs."""
        number = session.number
        if number in self.receivers:
            return self.receivers[number].reconfigure()
        inbound = needs_receiver(session)
        if not session.managed:
            if not inbound and not session.needs_feeds:
                return []
            if number in self._unadoptable:
                return ["every setting, because exabgp.conf has adj-rib-out false"]
            self.shared.actions.append(Adopt(number))
        elif inbound:
            self.shared.actions.append(Manage(number, True, True))
            self.receivers[number] = Receiver(session, running=True)
        if inbound and not session.terms.can_request_refresh:
            return ["the routes that it has already sent, because it has no route refresh"]
        return []

    def _take_everything_back(self, session: Session) -> None:
        """Unmodified ExaBGP would replay our routes, stale or not, when the session returns."""
        for feed in session.feeds.values():
            feed.change_view(replace(feed.view, role=None))
            while feed.busy:
                feed.step()
        self.shared.actions += [Send(session.number, data) for data in session.outbox.take(True)]
