"""The engine with scripted neighbours and no sockets."""

import itertools
from pathlib import Path

from exabgp_orf.config.orf_toml import load_config
from exabgp_orf.engine import actions
from exabgp_orf.engine.core import Engine
from tests.lab import messages as m
from tests.lab.addresses import SERVER, identifier
from tests.lab.nlri import IPV4
from tests.lab.received import Received

FOLDER = Path("/nowhere")


def config(toml, **files):
    saved = {
        str(FOLDER / name): text.encode() for name, text in {"orf.toml": toml, **files}.items()
    }
    return load_config(FOLDER / "orf.toml", saved)


class Neighbor:
    """One session. While it is `stalled`, what the engine sends it stays unwritten."""

    def __init__(self, rig, number, address, options):
        self.engine, self.number, self.address = rig.engine, number, address
        self.identifier = identifier(address)
        self.stalled, self.unwritten, self.notification = False, [], None
        theirs = bytes(m.Open(self.identifier, **options))
        same = {
            key: value for key, value in options.items() if key not in ("asn", "orf", "orf_codes")
        }
        ours = self.engine.offer(address, bytes(m.Open(identifier(SERVER), **same))[19:])
        self.heard = Received(theirs)
        self.heard.take(m.message(m.OPEN, ours))
        self.heard.take(m.message(m.KEEPALIVE))
        self.engine.up(number, address, SERVER, (ours, theirs[19:]))

    @property
    def session(self):
        return self.engine.sessions[self.number]

    def send(self, *messages):
        self.engine.received(self.number, b"".join(messages))

    def originate(self, *messages):
        """As ExaBGP sends its own routes to this neighbour."""
        if self.session.managed:
            self.engine.originated(self.number, b"".join(messages))

    def read(self):
        """Returns whether there was anything."""
        chunks = [] if self.stalled else self.unwritten
        for data in chunks:
            at = 0
            while at < len(data):
                size = int.from_bytes(data[at + 16 : at + 18])
                assert 19 <= size <= self.heard.size_limit
                self.heard.take(data[at : at + size])
                at += size
            self.engine.written(self.number, len(data))
        if chunks:
            self.unwritten = []
        return bool(chunks)

    def routes(self, family=IPV4):
        return set(self.heard.table[family])


class Rig:
    def __init__(self, toml="", **files):
        self.engine = Engine(config(toml, **files))
        self.neighbors = {}
        self.log = []
        self._numbers = itertools.count(1)

    def connect(self, address, **options):
        number = next(self._numbers)
        self.neighbors[number] = Neighbor(self, number, address, options)
        return self.neighbors[number]

    def disconnect(self, neighbor):
        self.engine.down(neighbor.number)
        del self.neighbors[neighbor.number]

    def step(self):
        """One turn of the helper's loop. Returns whether anything is left to do."""
        busy = self.engine.work()
        for action in self.engine.actions():
            if isinstance(action, actions.Log):
                self.log.append(action.text)
            elif isinstance(action, actions.Send) and action.session in self.neighbors:
                self.neighbors[action.session].unwritten.append(action.data)
            elif isinstance(action, actions.Close):
                self.neighbors.pop(action.session).notification = tuple(action.notification[19:21])
        return any([neighbor.read() for neighbor in self.neighbors.values()]) or busy  # noqa: C419

    def settle(self):
        for _ in range(100_000):
            if not self.step():
                return
        raise AssertionError("the engine never comes to rest")
