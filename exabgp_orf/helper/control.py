"""The control socket: one JSON request a connection, answered by JSON lines and then `done`.

Answers are made only as fast as they are read, a little in each turn of the loop.
"""

import select
import socket
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import orjson

from .pipes import LineReader, Writer

MAX_REQUEST = 4096  # bytes
MAX_CLIENTS = 32
_REQUEST_TIMEOUT = 10  # seconds
_CHUNK = 1 << 16

Request = Mapping[str, Any]
# A row to send, or None to let the loop run before going on.
Answer = Iterator[Mapping[str, Any] | None]
Handler = Callable[[Request], Answer]


class Refusal(ValueError):
    """A request that cannot be met. The message is for the operator."""


def respond(handler: Handler, line: bytes) -> Answer:
    try:
        if len(line) > MAX_REQUEST:
            raise Refusal(f"the request is over the limit of {MAX_REQUEST} bytes")
        try:
            request = orjson.loads(line)
        except orjson.JSONDecodeError:
            request = None
        if not isinstance(request, dict):
            raise Refusal("the request is not a JSON object")
        yield from handler(request)
        yield {"done": True}
    except Refusal as refusal:
        yield {"error": str(refusal)}


class _Client:
    def __init__(self, connection: socket.socket, deadline: float) -> None:
        connection.setblocking(False)
        self.connection = connection
        self.deadline = deadline
        self.reader = LineReader(connection.fileno(), MAX_REQUEST)
        self.writer = Writer(connection.fileno())
        self.answer: Answer | None = None
        self.answered = False

    def serve(self, handler: Handler, now: float) -> bool:
        """Returns False when the connection is finished with."""
        if self.answer is None:
            lines = self.reader.read() or self.reader.overflow()
            if not lines:
                return not self.reader.ended and now < self.deadline
            self.answer = respond(handler, lines[0])
        buffer = self.writer.buffer
        while not self.answered and len(buffer) < _CHUNK:
            row = next(self.answer, ())
            if row is None:
                break
            if row == ():
                self.answered = True
            else:
                buffer += orjson.dumps(row, option=orjson.OPT_APPEND_NEWLINE)
        self.writer.flush()
        return not self.writer.broken and not (self.answered and not buffer)


class ControlServer:
    def __init__(self, listener: socket.socket, handler: Handler) -> None:
        listener.setblocking(False)
        self.listener = listener
        self._handler = handler
        self._clients: list[_Client] = []

    def interests(self) -> dict[int, int]:
        """The events to wait for, by descriptor."""
        interests = {
            client.connection.fileno(): select.POLLOUT if client.answer else select.POLLIN
            for client in self._clients
        }
        if len(self._clients) < MAX_CLIENTS:
            interests[self.listener.fileno()] = select.POLLIN
        return interests

    def serve(self, ready: Mapping[int, int], now: float) -> None:
        if self.listener.fileno() in ready:
            try:
                self._clients.append(_Client(self.listener.accept()[0], now + _REQUEST_TIMEOUT))
            except OSError:
                return
        for client in self._clients.copy():
            due = client.connection.fileno() in ready or client.answer is None
            if due and not client.serve(self._handler, now):
                self._clients.remove(client)
                client.connection.close()
