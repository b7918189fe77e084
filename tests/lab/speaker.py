"""A scripted BGP peer on a socket."""

import contextlib
import itertools
import socket
import threading

from tests.lab import messages as m
from tests.lab.addresses import identifier
from tests.lab.attributes import attributes
from tests.lab.nlri import IPV4, Nlri, unicast
from tests.lab.received import Received
from tests.lab.waiting import TIMEOUT, wait_for


def _nlri(route):
    return route if isinstance(route, Nlri) else unicast(route)


def _by_family(routes):
    for family, group in itertools.groupby(map(_nlri, routes), lambda nlri: nlri.family):
        yield family, list(group)


class Speaker:
    """`heard` is what the current session has brought; see `Received`.

    Options are those of `messages.Open`, or `open_message` for one to send verbatim.
    `receive_buffer` shrinks the socket's, so that `pause` is felt sooner.
    An illegal message fails the test at the next look at the table, or else at its end.
    """

    def __init__(self, address, server, *, open_message=None, receive_buffer=None, **options):
        options.setdefault("identifier", identifier(address))
        self.address, self._server, self._receive_buffer = address, server, receive_buffer
        self._open = open_message or bytes(m.Open(**options))
        self.heard = Received(self._open)
        self.identifier, self.asn = self.heard.own_open.identifier, self.heard.own_open.asn
        self.faults = []
        self._socket, self._threads, self._seen = None, [], 0
        self._hearing, self._sending = threading.Lock(), threading.Lock()
        self._reading, self._ended = threading.Event(), threading.Event()

    # The session

    def connect(self):
        """Bring up a new session, trying again while the other side still holds the last one."""
        wait_for(self.try_connect, f"a session for {self.address}")
        return self

    def try_connect(self):
        """One attempt: is the session up? If not, `heard.notification` may say why."""
        self.close()
        self._socket = socket.socket(socket.AF_INET6 if ":" in self.address else socket.AF_INET)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if self._receive_buffer:
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, self._receive_buffer)
        self._socket.bind((self.address, 0))
        self.heard, self._seen = Received(self._open), 0
        with contextlib.suppress(ConnectionError):
            self._socket.connect(self._server)
            self._handshake()
        return self.heard.established

    def accept(self, server):
        """Bring up a session on the next connection to a listening socket."""
        self.close()
        self._socket = server.accept()[0]
        self.heard, self._seen = Received(self._open), 0
        self._handshake()
        return self

    def _handshake(self):
        self._ended.clear()
        self._spawn(self._read)
        self.send(self._open)
        wait_for(lambda: self.heard.open or self._ended.is_set(), "an OPEN")
        self.send(m.message(m.KEEPALIVE))
        wait_for(lambda: self.heard.established or self._ended.is_set(), "a KEEPALIVE")
        if self.heard.established:
            self._spawn(self._keep_alive)

    def close(self):
        """Drop the connection without a word."""
        self._ended.set()
        self._reading.set()
        if self._socket:
            with contextlib.suppress(OSError):
                self._socket.shutdown(socket.SHUT_RDWR)
            while self._threads:
                self._threads.pop().join()
            self._socket.close()

    @property
    def up(self):
        return self.heard.established and not self._ended.is_set()

    def wait_closed(self):
        """Wait for the other side to end the session; its NOTIFICATION's (code, subcode)."""
        wait_for(self._ended.is_set, f"the session of {self.address} to end")
        return self.heard.notification

    def pause(self):
        """Stop reading, but go on sending keepalives."""
        self._reading.clear()

    def resume(self):
        self._reading.set()

    def _spawn(self, work):
        self._threads.append(threading.Thread(target=work, daemon=True))
        self._threads[-1].start()

    def _keep_alive(self):
        hold_time = min(self.heard.open.hold_time, self.heard.own_open.hold_time)
        with contextlib.suppress(OSError):
            while hold_time and not self._ended.wait(hold_time / 4):
                self.send(m.message(m.KEEPALIVE))

    def _read(self):
        data = b""
        try:
            while (chunk := self._socket.recv(1 << 16)) and self._reading.wait():
                with self._hearing:
                    data = self._take_messages(data + chunk)
        except ConnectionError:
            pass
        except Exception as fault:  # raised here, it would end only this thread
            last = b"".join(self.heard.messages[-1:])[:200].hex()
            self.faults.append(f"{self.address} was sent {fault!r} at or after {last}")
        finally:
            self._ended.set()

    def _take_messages(self, data):
        at = 0
        while len(data) - at >= m.HEADER_SIZE:
            size = int.from_bytes(data[at + 16 : at + 18])
            assert data.startswith(m.MARKER, at), "a message without a marker"
            assert m.HEADER_SIZE <= size <= self.heard.size_limit, f"a message of {size} octets"
            if at + size > len(data):
                break
            self.heard.take(data[at : at + size])
            at += size
        return data[at:]

    # Talking

    def send(self, *messages):
        with self._sending:
            self._socket.sendall(b"".join(messages))

    def announce(self, *routes, next_hop=None, encoded=None, **values):
        """Announce prefixes or `Nlri`, with `attributes(**values)` or ones already `encoded`.

        Towards another AS, the path defaults to our own AS and there is no LOCAL_PREF.
        """
        if self.asn != self.heard.open.asn:
            values = {"as_path": [self.asn], "local_pref": None} | values
        if encoded is None:
            encoded = attributes(four_octet=self.heard.agreed(m.FOUR_OCTET_AS), **values)
        for family, nlris in _by_family(routes):
            room = m.USUAL_LIMIT - len(m.announcement(family, b"", encoded, next_hop)) - 1
            runs = m.runs(nlris, room)
            self.send(*(m.announcement(family, run, encoded, next_hop) for run in runs))

    def withdraw(self, *routes):
        for family, nlris in _by_family(routes):
            room = m.USUAL_LIMIT - len(m.end_of_rib(family)) - 1
            self.send(*(m.withdrawal(family, run) for run in m.runs(nlris, room)))

    def end_of_rib(self, family=IPV4):
        self.send(m.end_of_rib(family))

    def refresh(self, family=IPV4):
        self.send(m.refresh(family))

    def round_trip(self, family=IPV4):
        """A barrier on this session alone: a plain refresh, awaited to its EoRR.

        It needs `enhanced_refresh=True`, and like any refresh it applies the family's staged ORF.
        """
        ended = ("end-refresh", family, None)
        before = self.heard.events.count(ended)
        self.refresh(family)
        wait_for(lambda: self.heard.events.count(ended) > before, f"EoRR for {family}")

    # Looking

    @contextlib.contextmanager
    def _looking(self):
        with self._hearing:
            assert not self.faults
            yield self.heard

    def table(self, family=IPV4):
        """Key -> `Route`; `Nlri.key` says what keys look like."""
        with self._looking() as heard:
            return dict(heard.table[family])

    def routes(self, family=IPV4):
        """The keys of the table."""
        with self._looking() as heard:
            return set(heard.table[family])

    def route(self, route):
        """The `Route` held for a prefix or an `Nlri`, or None."""
        nlri = _nlri(route)
        with self._looking() as heard:
            return heard.table[nlri.family].get(nlri.key)

    def markers(self):
        with self._looking() as heard:
            return set(heard.markers)

    def news(self):
        """The `Event`s since the last call, in order."""
        with self._looking() as heard:
            news, self._seen = heard.events[self._seen :], len(heard.events)
            return news

    def changes(self):
        """`news` as two sorted lists of keys: the announced and the withdrawn."""
        news = self.news()
        kinds = ("announce", "withdraw")
        return tuple(sorted(event.key for event in news if event.what == kind) for kind in kinds)

    def wait_route(self, route):
        return wait_for(lambda: self.route(route), f"{_nlri(route).key} at {self.address}")

    def wait_end_of_rib(self, family=IPV4, timeout=TIMEOUT):
        def arrived():
            with self._looking() as heard:
                return family in heard.end_of_ribs

        wait_for(arrived, f"End-of-RIB for {family} at {self.address}", timeout)
