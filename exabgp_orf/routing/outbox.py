"""The messages on their way to one neighbor."""

from collections import deque

WINDOW = 1 << 18  # octets handed over but not yet written to the socket


class Outbox:
    """Neighbors that get the same messages queue the same object, so a backlog costs little."""

    def __init__(self, ready: dict["Outbox", None], session: int) -> None:
        self.session = session
        self.backlog = 0  # octets not yet written, whether handed over or not
        self._ready = ready  # the outboxes that may have something to hand over
        self._chunks: deque[bytes] = deque()
        self._in_flight = 0

    def put(self, data: bytes) -> None:
        if data:
            self._chunks.append(data)
            self.backlog += len(data)
            self._ready[self] = None

    def take(self, everything: bool = False) -> list[bytes]:
        taken = []
        while self._chunks and (everything or self._in_flight < WINDOW):
            taken.append(self._chunks.popleft())
            self._in_flight += len(taken[-1])
        return taken

    def written(self, size: int) -> None:
        self._in_flight -= size
        self.backlog -= size
        if self._chunks:
            self._ready[self] = None
