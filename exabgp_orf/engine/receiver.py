"""The receiving side of a session: its UPDATEs, and the prefix lists that we send it."""

from collections.abc import Iterator

from ..orf.prefix_type import FAMILIES
from ..orf.sending import PrefixList, may_permit_more, orf_messages
from ..routing.inbound import Inbound, Keep, Refreshed, purge
from ..wire.encode import rewrite
from ..wire.family import Family
from ..wire.nlri import CODECS
from ..wire.refresh import BEGIN, END, REQUEST, Refresh
from .actions import Deliver
from .session import Session


def wanted_lists(session: Session) -> dict[Family, PrefixList]:
    lists = session.settings.orf_send
    families = FAMILIES.intersection(session.terms.families)
    return {family: lists[family.afi] for family in sorted(families) if family.afi in lists}


def needs_receiver(session: Session) -> bool:
    return bool(session.role or session.settings.max_routes or wanted_lists(session))


class Receiver:
    def __init__(self, session: Session, *, running: bool) -> None:
        """`running`: the neighbor's routes so far went straight to ExaBGP."""
        self.has_listeners = False  # API processes that want this neighbor's UPDATEs
        self._session = session
        self._closed = False
        families = [family for family in session.terms.families if family in CODECS]
        self._tables = {family: session.shared.table(family) for family in families}
        self.inbound = Inbound(session.source, session.terms, self._tables, session.dropped)
        self.inbound.inherited = running
        self.inbound.max_routes = session.settings.max_routes
        self.inbound.lists = wanted_lists(session)
        self._local_steering = self._how_local_targets_are_found()
        for family in families:
            if running:
                self._ask_again(family)
            else:
                self._send_list(family, None, first=True)

    @property
    def delivers(self) -> bool:
        """Parsing a reflector's routes into ExaBGP would cost more than all else together."""
        return self.has_listeners or not self._session.role

    def _how_local_targets_are_found(self) -> object:
        session = self._session
        return session.shared.config.local_node_target == "match" and (
            session.settings.import_policy,
        )

    def updates(self, bodies: list[bytes]) -> None:
        shared = self._session.shared
        steers = self.has_listeners and shared.config.local_node_target == "match"
        self.inbound.local_generation = shared.generation if steers else None
        self._deliver(self.inbound.read(bodies, self.delivers))

    def _deliver(self, data: bytes) -> None:
        if data:
            self._session.shared.actions.append(Deliver(self._session.number, data))

    def _send_list(self, family: Family, old: PrefixList | None, first: bool = False) -> None:
        session = self._session
        if session.shared.on_the_wire and (types := session.terms.orf_types_out(family)):
            new = self.inbound.lists.get(family)
            session.outbox.put(orf_messages(family, types[0], old, new, first))

    def _ask_again(self, family: Family) -> bool:
        session = self._session
        possible = session.terms.can_request_refresh
        if possible and family in session.encoders:
            session.outbox.put(session.encoders[family].refresh(REQUEST))
        return possible

    def reconfigure(self) -> list[str]:
        """Returns what has to wait for the neighbor to reconnect."""
        inbound, waiting = self.inbound, []
        inbound.max_routes = self._session.settings.max_routes
        old_lists, inbound.lists = inbound.lists, wanted_lists(self._session)
        before, self._local_steering = self._local_steering, self._how_local_targets_are_found()
        for family in self._tables:
            if self.has_listeners and before != self._local_steering:
                self._ask_again(family)  # API processes see a route only as it arrives
            old, new = old_lists.get(family), inbound.lists.get(family)
            if old == new:
                continue
            self._send_list(family, old)
            if family in inbound.denied and may_permit_more(old, new):
                # The neighbor has no ORF, or ignores ours, so it will not resend by itself.
                inbound.denied.remove(family)
                if not self._ask_again(family):
                    waiting.append(f"the {family} routes that orf-send now permits")
            if new:
                self._start_purge(family, self._still_permitted(family))
        return waiting

    def _still_permitted(self, family: Family) -> Keep:
        def keep(_: object, key: bytes) -> bool:
            current = self.inbound.lists.get(family)
            if current is None or current.matcher.permits(key):
                return True
            self.inbound.denied.add(family)
            return False

        return keep

    def refresh_marker(self, refresh: Refresh) -> None:
        """RFC 7313 section 4: what does not come again between BoRR and EoRR is stale."""
        family, refreshed = refresh.family, self.inbound.refreshed
        if family not in self._tables or not self._session.terms.enhanced_refresh:
            return
        if refresh.subtype == BEGIN:
            refreshed[family] = Refreshed()
        elif refresh.subtype == END and family in refreshed and not refreshed[family].ended:
            refreshed[family].ended = True
            self._session.shared.jobs.append(self._purge_stale(family, refreshed[family]))

    def _purge_stale(self, family: Family, seen: Refreshed) -> Iterator[None]:
        refreshed = self.inbound.refreshed
        # If a newer refresh has begun, it takes over.
        yield from self._purge(
            family,
            lambda path_id, key: refreshed.get(family) is not seen or path_id + key in seen,
        )
        if refreshed.get(family) is seen:
            del refreshed[family]

    def _start_purge(self, family: Family, keep: Keep | None) -> None:
        self._session.shared.jobs.append(self._purge(family, keep))

    def _purge(self, family: Family, keep: Keep | None) -> Iterator[None]:
        session = self._session
        for gone in purge(self._tables[family], session.source, keep):
            if self.delivers and not self._closed:
                self._deliver(rewrite(gone, (), b"", session.terms.max_size))
            yield

    def close(self) -> None:
        self._closed = True
        for family in self._tables:
            self._start_purge(family, None)
