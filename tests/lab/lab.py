"""The `lab` fixture: it owns a test's port, folders, processes and connections."""

import contextlib
import random
import shutil
import socket
import tempfile
from pathlib import Path

from tests.lab.addresses import SERVER
from tests.lab.bird import Bird
from tests.lab.exabgp import ExaBGP
from tests.lab.frr import Frr
from tests.lab.gobgp import GoBGP
from tests.lab.process import Process
from tests.lab.speaker import Speaker

PORTS = range(20_000, 30_000)  # below the ports that the kernel hands out by itself
CLAIMS = "127.255.255.254"
LOG_LINES = 60


class Lab:
    def __init__(self):
        self.cleanup = contextlib.ExitStack()
        # Not pytest's tmp_path: the path of a unix socket must stay under 108 octets.
        self.folder = Path(tempfile.mkdtemp(prefix="orf-lab-"))
        self.cleanup.callback(shutil.rmtree, self.folder)
        self.port = self.free_port()
        self.speakers = []

    def free_port(self):
        """A port for this lab alone. Holding it at an address of no node keeps other labs off."""
        claim = self.cleanup.enter_context(socket.socket())
        for port in random.SystemRandom().sample(PORTS, 100):
            with contextlib.suppress(OSError), socket.socket() as trial:
                trial.bind((SERVER, port))
                claim.bind((CLAIMS, port))
                return port
        raise OSError(f"no free port in {PORTS}")

    def new_folder(self, name):
        return Path(tempfile.mkdtemp(prefix=f"{name}-", dir=self.folder))

    def start(self, command, folder=None, env=None):
        """Run any program until the test ends."""
        process = Process(command, folder or self.new_folder(Path(command[0]).name), env)
        self.cleanup.callback(process.kill)
        return process

    def exabgp(self, conf, toml="", **options):
        """Start ExaBGP; `ExaBGP` lists the options."""
        return ExaBGP(self, conf, toml, **options)

    def speaker(self, address, to=SERVER, connect=True, **options):
        """A scripted peer with its session up; `messages.Open` lists the options."""
        speaker = Speaker(address, (to, self.port), **options)
        self.speakers.append(speaker)
        self.cleanup.callback(speaker.close)
        return speaker.connect() if connect else speaker

    def frr(self, address, **options):
        """Start a real router, whose session comes up in its own time. `Router` has the options."""
        return Frr(self, address, **options)

    def bird(self, address, **options):
        return Bird(self, address, **options)

    def gobgp(self, address, **options):
        return GoBGP(self, address, **options)

    def logs(self):
        """The end of each node's log, for the report of a failed test."""
        for log in sorted(self.folder.glob("*/log")):
            lines = log.read_text(errors="replace").splitlines()[-LOG_LINES:]
            yield log.parent.name, "\n".join(line[:300] for line in lines)
        for speaker in self.speakers:
            yield f"speaker {speaker.address}", speaker.heard.summary()

    def close(self):
        """End everything, then fail if any scripted peer was sent something illegal."""
        faults = [fault for speaker in self.speakers for fault in speaker.faults]
        self.cleanup.close()
        assert not faults
