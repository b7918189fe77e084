"""Plays a plan's routers against a running subject, doing as little as it can while timing."""

import select
import socket
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

from benchmarks import messages
from benchmarks.plan import SUBJECT_ADDRESS, Router, Step
from benchmarks.processes import Daemon, Failed, Lull
from benchmarks.replay import Replay
from benchmarks.subjects import Subject

KEEPALIVE = messages.message(messages.KEEPALIVE)
KEEPALIVE_SECONDS = messages.HOLD_TIME / 6
CHUNK = 1 << 18
# A subject that writes each UPDATE by itself would wake us for each. After this many wake-ups in
# a step, bytes gather for a nap between reads: too short to show in a step that long.
WAKE_UPS, NAP = 200, 0.0003


@dataclass(frozen=True)
class Limits:
    """Seconds for a whole step, and for a wrong table to mend once the subject is idle."""

    timeout: float = 180
    patience: float = 8


@dataclass(frozen=True)
class Measurement:
    seconds: float
    bytes_sent: float
    peak_mib: float
    cpu_seconds: float


class Session:
    def __init__(self, router: Router, replay: Replay) -> None:
        self.router = router
        self.replay = replay
        self.socket = socket.socket()
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.socket.bind((router.address, 0))
        self.established: float | None = None
        self.outbox: deque[memoryview] = deque()
        self._held: list[memoryview] = []
        self._greeting = b""

    def send(self, data: bytes) -> None:
        (self.outbox if self.established else self._held).append(memoryview(data))

    def flush(self) -> None:
        while self.outbox:
            try:
                sent = self.socket.send(self.outbox[0])
            except BlockingIOError:
                return
            self.outbox[0] = self.outbox[0][sent:]
            if self.outbox[0]:
                return
            self.outbox.popleft()

    def received(self, arrival: float, chunk: bytes) -> None:
        if not self.router.feeds:
            self.replay.chunks.append((arrival, chunk))
        if self.established:
            return
        whole, self._greeting = messages.split(self._greeting + chunk)
        for message in whole:
            if message[18] == messages.OPEN:
                self.outbox.append(memoryview(KEEPALIVE))
            elif message[18] == messages.KEEPALIVE and not self.established:
                self.established = arrival
                self.outbox.extend(self._held)


class Routers:
    def __init__(
        self, subject: Subject, daemon: Daemon, family: messages.Family, limits: Limits
    ) -> None:
        self._subject = subject
        self._daemon = daemon
        self._family = family
        self._limits = limits
        # Many clients get the same UPDATE; it is parsed once.
        self._read_update = cache(partial(messages.read_update, family))
        self._sessions: dict[Router, Session] = {}
        self._by_descriptor: dict[int, Session] = {}
        self._poll = select.epoll()
        self._blocked: set[Session] = set()
        self._buffer = memoryview(bytearray(CHUNK))
        self._last_keepalive = time.perf_counter()

    def close(self) -> None:
        for session in self._sessions.values():
            session.socket.close()
        self._poll.close()

    def play(self, step: Step) -> Measurement:
        """Play one step until every client is right. Raises Failed if one stays wrong."""
        for router in step.joins:
            self._sessions[router] = Session(router, Replay(self._read_update))
        clients = [session for session in self._sessions.values() if not session.router.feeds]
        for client in clients:
            client.replay.update_bytes = 0
        flooded = step.flooded if self._subject.floods else None
        for router, routes in step.expects.items():
            self._sessions[router].replay.expect(flooded or routes)

        def unfinished() -> list[Session]:
            return [
                session
                for session in self._sessions.values()
                if not (session.established and session.replay.right)
                or session.outbox
                or (step.session_only and not session.replay.end_of_rib)
            ]

        cpu = self._daemon.cpu_seconds()
        start = time.perf_counter()
        deadline = start + self._limits.timeout
        for session in (self._sessions[router] for router in step.joins):
            self._connect(session)
            # Off the clock they take turns: BIRD's listen queue holds only eight.
            while not (step.row or session.established) and time.perf_counter() < deadline:
                self._exchange(0.05)
        for router, data in step.sends.items():
            self._sessions[router].send(data)
            self._flush(self._sessions[router])
        self._settle(unfinished, deadline)

        end = max([start, *(client.replay.right_since or 0 for client in clients)])
        if step.session_only:
            start = min(client.established or 0 for client in clients)
            end = max([end, *(client.replay.end_of_rib or 0 for client in clients)])
        sent = sum(client.replay.update_bytes for client in clients)
        cpu = self._daemon.cpu_seconds() - cpu
        return Measurement(end - start, sent, self._daemon.peak_mib(), cpu)

    def _connect(self, session: Session) -> None:
        session.socket.settimeout(self._limits.patience)
        try:
            session.socket.connect((SUBJECT_ADDRESS, self._daemon.port))
        except OSError as error:
            raise Failed(f"{session.router.address} cannot connect: {error}") from None
        session.socket.setblocking(False)
        self._by_descriptor[session.socket.fileno()] = session
        self._poll.register(session.socket, select.EPOLLIN)
        router = session.router
        greeting = messages.open_message(
            router.identifier, self._family, router.sends_orf, router.asn
        )
        session.outbox.append(memoryview(greeting))
        self._flush(session)

    def _flush(self, session: Session) -> None:
        try:
            session.flush()
        except OSError as error:
            raise self._lost(session, str(error)) from None
        if bool(session.outbox) != (session in self._blocked):
            self._blocked ^= {session}
            writing = select.EPOLLOUT if session.outbox else 0
            self._poll.modify(session.socket, select.EPOLLIN | writing)

    def _lost(self, session: Session, reason: str) -> Failed:
        while session.replay.chunks:  # A NOTIFICATION among these is the better explanation.
            self._advance(session)
        return Failed(f"{session.router.address} lost its session: {reason}")

    def _advance(self, session: Session) -> None:
        try:
            session.replay.advance()
        except messages.Malformed as error:
            raise Failed(f"{session.router.address} received {error}") from None

    def _exchange(self, wait: float) -> bool:
        """Move whatever bytes can move, and say whether there were any."""
        events = self._poll.poll(wait)
        for descriptor, event in events:
            session = self._by_descriptor[descriptor]
            if event != select.EPOLLOUT:
                try:
                    size = session.socket.recv_into(self._buffer)
                    session.received(time.perf_counter(), bytes(self._buffer[:size]))
                    # Or a subject that uses Nagle's algorithm waits 40 ms for our delayed ACK.
                    session.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
                except (OSError, messages.Malformed) as error:
                    raise self._lost(session, str(error)) from None
                if not size:
                    raise self._lost(session, "the subject closed it")
            if session.outbox:
                self._flush(session)
        if time.perf_counter() - self._last_keepalive > KEEPALIVE_SECONDS:
            self._last_keepalive = time.perf_counter()
            for session in self._sessions.values():
                self._keep_alive(session)
        return bool(events)

    def _keep_alive(self, session: Session) -> None:
        if session.established and not session.outbox:
            session.send(KEEPALIVE)
            self._flush(session)

    def _replay(self) -> bool:
        """Catch up with what was received, unless more arrives: that must get its timestamp."""
        for session in self._sessions.values():
            while session.replay.chunks:
                self._advance(session)
                if self._exchange(0):
                    return False
        return True

    def _settle(self, unfinished: Callable[[], list[Session]], deadline: float) -> None:
        lull, wake_ups = Lull(self._daemon), 0
        while time.perf_counter() < deadline:
            if self._exchange(0.01):
                lull.interrupt()
                wake_ups += 1
                if wake_ups > WAKE_UPS:
                    time.sleep(NAP)
                continue
            if self._subject.dozes:
                self._keep_alive(next(iter(self._sessions.values())))
            if idle := lull.seconds():
                if not self._replay():
                    lull.interrupt()
                elif not unfinished():
                    return
                elif idle > self._limits.patience:
                    raise Failed(_explain(unfinished()))
        for session in self._sessions.values():
            while session.replay.chunks:
                self._advance(session)
        detail = _explain(unfinished()) if unfinished() else "the subject never became idle"
        raise Failed(f"not finished in {self._limits.timeout:g} s: {detail}")


def _explain(sessions: list[Session]) -> str:
    first = sessions[0]
    if not first.established:
        reason = "no session"
    elif first.outbox:
        reason = "the subject is not reading"
    else:
        reason = first.replay.describe()
    others = f" (and {len(sessions) - 1} more routers)" if sessions[1:] else ""
    return f"{first.router.address}: {reason}{others}"
