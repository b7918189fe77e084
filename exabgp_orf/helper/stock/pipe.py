"""The helper as a filter: the same recording always gives the same lines."""

import os
import stat
from dataclasses import replace
from ipaddress import ip_network

from ...config.settings import Config
from ...engine.actions import Action, Log
from ...routing.intake import Role
from ...wire.open import RECEIVE, SEND, Terms
from ..pipes import LineReader, Writer
from .dialect import StockHelper
from .events import Event
from .peers import Peer
from .text import ANNOUNCE, LABELS, records, relabels, taken_back

_BACKLOG = 1 << 22  # bytes of output at which a file is left unread for a while


class PipeHelper(StockHelper):
    def __init__(self, config: Config, reader: LineReader, writer: Writer) -> None:
        super().__init__(config, reader, writer)
        self.reads_file = stat.S_ISREG(os.fstat(reader.descriptor).st_mode)
        self._doubted: dict[Peer, None] = {}  # up, but so far without OPENs
        self._event: dict[Peer, bytearray] = {}  # the records that this event has caused
        self._labelled: dict[tuple[Peer, bytes], bytes] = {}  # the last announcements

    def configured(self, config: Config) -> None:
        # A file is over before anybody could scrape, and a daemon may have the port.
        super().configured(replace(config, metrics_listen=None) if self.reads_file else config)

    def wants_input(self) -> bool:
        """A program that writes to us may not read until it has finished. A file can wait."""
        return super().wants_input() and not (
            self.reads_file and len(self.writer.buffer) > _BACKLOG
        )

    def finished(self) -> bool:
        return self.writer.broken or (self.reader.ended and not self.writer.buffer)

    def take(self, lines: list[bytes]) -> None:
        for line in lines:
            self.take_line(line)
            self.emit([])
        for peer in self._doubted if self.reader.ended else ():
            self.advise_opens(peer)

    def unopened(self, peer: Peer, event: Event) -> None:
        if event.kind == "receive":
            self.advise_opens(peer)
        else:  # somebody may have written the OPENs further down
            self._doubted[peer] = None

    def begin(self, peer: Peer, terms: Terms) -> None:
        self._doubted.pop(peer, None)
        if self.engine.shared.config.path is None and not terms.external:
            self._assume_client(peer)
        # The recording may have ORFs that its ExaBGP never asked for. They apply when they come.
        unasked = terms.theirs.orfs(SEND) and not terms.ours.orfs(RECEIVE)
        if unasked:
            peer.opens["send"] = self.engine.offer(peer.address, peer.opens["send"])
        super().begin(peer, terms)
        for feed in self.engine.sessions[peer.session].feeds.values() if unasked else ():
            feed.start()

    def _assume_client(self, peer: Peer) -> None:
        text = "without --config, every internal neighbor in a pipe is a reflector's client"
        self.say_once("clients", Log("info", text))
        shared, network = self.engine.shared, ip_network(peer.address.partition("%")[0])
        shared.config = replace(shared.config, roles={**shared.config.roles, network: Role.CLIENT})

    def send(self, peer: Peer, data: bytes) -> None:
        self._event.setdefault(peer, bytearray()).extend(data)

    def emit(self, actions: list[Action]) -> None:
        """Finish all the work that there is, and write its lines."""
        engine, shared = self.engine, self.engine.shared
        while True:
            self.dispatch(actions + engine.actions())
            actions = []
            if not (engine.work() or shared.actions or shared.ready):
                break
        if self._event:
            self._write_event()

    def _write_event(self) -> None:
        """Each route's last command, in an order that does not depend on the engine's sets."""
        output, event = self.writer.buffer, self._event
        for peer in sorted(event, key=lambda peer: (peer.address, peer.local)):
            selector, data = peer.selector, bytes(event[peer])
            commands = sorted(dict(records(data)).items())
            if LABELS in data or self._labelled:
                commands = [(key, self._relabel(peer, key, line)) for key, line in commands]
            output += selector + selector.join([line for _, line in commands])
        event.clear()

    def _relabel(self, peer: Peer, key: bytes, command: bytes) -> bytes:
        old = self._labelled.pop((peer, key), None)
        if command.startswith(ANNOUNCE) and LABELS in command:
            self._labelled[peer, key] = command
            if old and relabels(old, command):
                return taken_back(command) + peer.selector + command
        return command
